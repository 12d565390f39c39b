"""The planner: resources, mechanisms and rebates. Rebates are designed in `.design`."""

from .base import Book, Clearing, Mechanism, Offer, Reply
from .cavallo import Cavallo
from .errors import BidshareWarning, InputError, SolveError
from .kelly import Kelly
from .rebates import NoRebate, Promise, Rebate
from .resources import Pool, Resource
from .ssvcg import SSVCG
from .surrogates import Surrogate
from .vcg import VCG

__all__ = [
    "SSVCG",
    "VCG",
    "BidshareWarning",
    "Book",
    "Cavallo",
    "Clearing",
    "InputError",
    "Kelly",
    "Mechanism",
    "NoRebate",
    "Offer",
    "Pool",
    "Promise",
    "Rebate",
    "Reply",
    "Resource",
    "SolveError",
    "Surrogate",
]
