"""The bidders: valuations, strategies and the Mesa agent."""

from bidshare.mechanisms.curves import Valuation

from .bidder import Bidder
from .points import Points
from .population import Population
from .strategies import (
    Bandit,
    BestResponse,
    FictitiousPlay,
    Fixed,
    Gradient,
    NoRegret,
    PriceTaker,
    Strategy,
    Turn,
)
from .valuations import Concave, Exponential, Linear, Log, Power, Shannon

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
]
