"""The planner: resources, mechanisms and rebates. Rebates are designed in `.design`."""

from .rebates.balanced import Balanced
from .rebates.cavallo import Cavallo
from .rebates.equal import Equal
from .rebates.guarded import Guarded
from .rebates.no_rebate import NoRebate
from .rebates.owners import Owners
from .rebates.rebate import Promise, Rebate
from .rebates.smoothed import Smoothed
from .rebates.tuned import Tuned
from .rebates.unavoidable import unavoidable_ratio
from .resources.channel import Channel
from .resources.network.network import Network
from .resources.network.routing import Route
from .resources.pool import Pool
from .resources.resource import Resource
from .resources.several_resources import SeveralResources
from .resources.substitutes import Substitutes
from .rules.books.book import Book, Offer, Reply
from .rules.clearing import Clearing
from .rules.current import Current
from .rules.drf import DRF
from .rules.fixed_shares import FixedShares
from .rules.holdings import Holdings
from .rules.kelly import Kelly
from .rules.kelly_per_link import KellyPerLink
from .rules.max_min import MaxMin
from .rules.mechanism import Mechanism
from .rules.pairwise import Pairwise
from .rules.proportional_fair import ProportionalFair
from .rules.sanghavi_hajek import SanghaviHajek
from .rules.ssvcg import SSVCG
from .rules.surrogates import Surrogate
from .rules.trading_post import TradingPost
from .rules.vcg import VCG
from .solver.constraints import Constraints
from .support.errors import BidshareWarning, InputError, SolveError
from .support.progress import track

__all__ = [
    "DRF",
    "SSVCG",
    "VCG",
    "Balanced",
    "BidshareWarning",
    "Book",
    "Cavallo",
    "Channel",
    "Clearing",
    "Constraints",
    "Current",
    "Equal",
    "FixedShares",
    "Guarded",
    "Holdings",
    "InputError",
    "Kelly",
    "KellyPerLink",
    "MaxMin",
    "Mechanism",
    "Network",
    "NoRebate",
    "Offer",
    "Owners",
    "Pairwise",
    "Pool",
    "Promise",
    "ProportionalFair",
    "Rebate",
    "Reply",
    "Resource",
    "Route",
    "SanghaviHajek",
    "SeveralResources",
    "Smoothed",
    "SolveError",
    "Substitutes",
    "Surrogate",
    "TradingPost",
    "Tuned",
    "track",
    "unavoidable_ratio",
]
