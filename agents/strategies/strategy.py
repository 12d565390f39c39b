"""The strategy seam: from what an agent knows to its next bid."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, ClassVar

from bidshare.mechanisms import Offer
from bidshare.mechanisms.solver.curves import Valuation


class Rule(IntEnum):
    """The strategies that the compiled loop knows."""

    OTHER = -1
    BEST_RESPONSE = 0
    FICTITIOUS_PLAY = 1
    GRADIENT = 2
    NO_REGRET = 3
    BANDIT = 4
    PRICE_TAKER = 5
    FIXED = 6


@dataclass(frozen=True, kw_only=True)
class Turn:
    """All that an agent knows when it revises its bid.

    Parameters
    ----------
    valuation
        Its own valuation.
    bid
        Its standing bid.
    opening
        Its default first bid, which is a positive number of the right size.
    payoff
        Its value less its payment after the last round.
    offer
        Its options against the standing bids. An offer that is kept for a later round still
        speaks of the bids of this turn.
    average_offer
        Call this for its options against everyone's average past bid.
    round
        The number of this round, from 1.
    draw
        A fresh random number from [0, 1), made from the run's seed.
    memory
        The agent's own notes, kept from turn to turn.
    """

    valuation: Valuation
    bid: float
    opening: float
    payoff: float
    offer: Offer
    average_offer: Callable[[], Offer]
    round: int
    draw: float
    memory: dict[str, Any]


class Strategy(ABC):
    """Chooses an agent's next bid.

    Subclass it and write one method, `next_bid`. One instance may serve many agents, so keep an
    agent's notes in `turn.memory`.

    Attributes
    ----------
    name
        What scenario files and results call it. The default is the class's name.
    memoryless
        Whether the next bid follows from the standing bids alone. Only such moves are damped by
        the automatic step, and only for them does a repeat of the bids prove a cycle.
    compiled_rule
        Which of bidshare's own rules it follows. A subclass keeps this unless it overrides
        `next_bid`.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.agents import Strategy
    >>> from bidshare.simulator import Dynamics
    >>> class Halfway(Strategy):
    ...     def next_bid(self, turn):
    ...         return (turn.bid + turn.offer.best_reply(turn.valuation).bid) / 2
    >>> agents = [Power(4, 0.3), Power(3, 0.6)]
    >>> simulate(Scenario(agents, dynamics=Dynamics(strategy=Halfway()))).status
    'converged'
    """

    name: str
    memoryless: ClassVar[bool] = False
    compiled_rule: ClassVar[Rule] = Rule.OTHER

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        cls.name = vars(cls).get("name", cls.__name__)
        author = next(base for base in cls.__mro__ if "next_bid" in vars(base))
        cls.compiled_rule = vars(author).get("compiled_rule", Rule.OTHER)

    @abstractmethod
    def next_bid(self, turn: Turn) -> float:
        """The bid that the agent wants to move to."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
