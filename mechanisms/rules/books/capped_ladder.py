"""The earlier names of `capped_thresholds`."""

from .capped_thresholds import THRESHOLD, place
from .capped_thresholds import Thresholds as Ladder

__all__ = ["THRESHOLD", "Ladder", "place"]
