"""The bidders: valuations, strategies and the Mesa agent."""

from bidshare.mechanisms.solver.curves import Valuation

from .bidder import Bidder
from .population import Population, assumed_valuations
from .strategies.bandit import Bandit
from .strategies.best_response import BestResponse
from .strategies.fictitious_play import FictitiousPlay
from .strategies.fixed import Fixed
from .strategies.gradient import Gradient
from .strategies.no_regret import NoRegret
from .strategies.price_taker import PriceTaker
from .strategies.strategy import Strategy, Turn
from .valuations.concave import Concave
from .valuations.families import Exponential, Linear, Log, Power, Shannon
from .valuations.points import Points

__all__ = [
    "Bandit",
    "BestResponse",
    "Bidder",
    "Concave",
    "Exponential",
    "FictitiousPlay",
    "Fixed",
    "Gradient",
    "Linear",
    "Log",
    "NoRegret",
    "Points",
    "Population",
    "Power",
    "PriceTaker",
    "Shannon",
    "Strategy",
    "Turn",
    "Valuation",
    "assumed_valuations",
]
