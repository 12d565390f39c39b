"""The planner: resources, mechanisms and rebates. Rebates are designed in `.design`."""

from .base import Book, Clearing, Mechanism, Offer, Reply
from .cavallo import Cavallo
from .errors import BidshareWarning, InputError, SolveError
from .kelly import Kelly
from .network.resource import Network
from .network.routing import Route
from .progress import track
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
    "Network",
    "NoRebate",
    "Offer",
    "Pool",
    "Promise",
    "Rebate",
    "Reply",
    "Resource",
    "Route",
    "SolveError",
    "Surrogate",
    "track",
]
