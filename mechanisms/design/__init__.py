"""Rebate design: the linear programme, its certificate, and the audit of any design."""

from .audits import Audit
from .designer import design_rebate
from .designs import Design, audit
from .identical_items import guo_conitzer

__all__ = ["Audit", "Design", "audit", "design_rebate", "guo_conitzer"]
