"""The strategy seam, and the strategies that come with bidshare."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from bidshare.mechanisms import Offer
from bidshare.mechanisms.curves import Valuation
from bidshare.mechanisms.numerics import Floats

from . import rules


@dataclass(frozen=True, kw_only=True)
class Turn:
    """All that an agent knows when it revises its bid."""

    valuation: Valuation
    bid: float
    opening: float
    """Its default first bid, which is a positive number of the right size."""
    payoff: float
    """Its value less its payment after the last round."""
    offer: Offer
    """Its options against the standing bids."""
    average_offer: Callable[[], Offer]
    """Call this for its options against everyone's average past bid."""
    round: int
    draw: float
    """A fresh random number from [0, 1), made from the run's seed."""
    memory: dict[str, Any]
    """The agent's own notes, kept from turn to turn."""


class Strategy(ABC):
    """Chooses an agent's next bid. One instance may serve many agents: use `turn.memory`."""

    name: str
    memoryless: ClassVar[bool] = False
    """Whether the next bid follows from the standing bids alone. Only such moves are damped by
    the automatic step, and only for them does a repeat of the bids prove a cycle."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)

    @abstractmethod
    def next_bid(self, turn: Turn) -> float:
        """The bid that the agent wants to move to."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class BestResponse(Strategy):
    """The best bid against the standing bids (Cournot 1838)."""

    name, memoryless = "best-response", True

    def next_bid(self, turn: Turn) -> float:
        return turn.offer.best_reply(turn.valuation).bid


class FictitiousPlay(Strategy):
    """The best bid against the average of the past bids (Brown 1951)."""

    name = "fictitious-play"

    def next_bid(self, turn: Turn) -> float:
        return turn.average_offer().best_reply(turn.valuation).bid


class Gradient(Strategy):
    """A step uphill (Rosen 1965): the log-bid moves by (v' − m)/(v' + m) at marginal price m."""

    name, memoryless = "gradient", True

    def next_bid(self, turn: Turn) -> float:
        return rules.gradient(turn.bid, turn.opening, *_margins(turn, turn.offer.marginal_price))


class NoRegret(Strategy):
    """Dual averaging (Nesterov 2009) with an entropic regulariser and a self-tuned rate."""

    name = "no-regret"

    def next_bid(self, turn: Turn) -> float:
        margins = _margins(turn, turn.offer.marginal_price)
        return rules.dual_averaging(_state(turn), turn.bid, turn.opening, *margins)


class Bandit(Strategy):
    """Jitters its bid and follows its own payoff alone (Flaxman, Kalai and McMahan 2005)."""

    name = "bandit"

    def next_bid(self, turn: Turn) -> float:
        return rules.bandit(_state(turn), turn.bid, turn.opening, turn.payoff, turn.draw)


class PriceTaker(Strategy):
    """Scales its bid by v'/price, blind to its effect on the price (Kelly, Maulloo, Tan 1998)."""

    name, memoryless = "price-taker", True

    def next_bid(self, turn: Turn) -> float:
        return rules.price_taker(turn.bid, turn.opening, *_margins(turn, turn.offer.price))


class Fixed(Strategy):
    """Keeps its first bid: the commitment of a Stackelberg leader (von Stackelberg 1934)."""

    name, memoryless = "fixed", True

    def next_bid(self, turn: Turn) -> float:
        return turn.bid


COMPILED: dict[type[Strategy], int] = {
    strategy: getattr(rules, strategy.name.upper().replace("-", "_"))
    for strategy in Strategy.__subclasses__()
}
"""The strategies above, each with the code of its rule in the compiled round."""


def _margins(turn: Turn, price: Callable[[float], float]) -> tuple[float, float]:
    bid = rules.probe(turn.bid, turn.opening)
    return turn.valuation.marginal(turn.offer.outcome(bid)[0]), price(bid)


def _state(turn: Turn) -> Floats:
    return turn.memory.setdefault("state", np.zeros(rules.STATE_SIZE))
