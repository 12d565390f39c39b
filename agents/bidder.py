"""The Mesa agent."""

from typing import Any, ClassVar

from bidshare.mechanisms import InputError
from bidshare.mechanisms.solver.curves import Valuation

from .quiet_mesa import mesa
from .strategies.strategy import Strategy, Turn


def _outcome(column: str, meaning: str) -> Any:
    return property(lambda self: float(self.model.outcomes[column][self.index]), doc=meaning)


class Bidder(mesa.Agent):
    """One agent, as Mesa sees it. Its numbers live in its model's arrays.

    A subclass can override `step`, read `self.turn()` and assign to `self.bid`.

    Parameters
    ----------
    model
        The `BidModel` that makes it.
    index
        Its position in the model's population.

    Attributes
    ----------
    follows_strategy
        Whether its bids are those of its strategy, so that a run can tell a cycle, and can help
        best response to settle. True, unless a subclass overrides `step`, `turn` or `bid`. Such
        a subclass may set it back, if it only watches.

    Examples
    --------
    >>> from bidshare import Power, Scenario
    >>> from bidshare.simulator import BidModel
    >>> model = BidModel(Scenario({"video": Power(4, 0.5), "mail": Power(3, 0.5)}, resource=100))
    >>> model.run_model()
    >>> [(bidder.name, round(bidder.allocation)) for bidder in model.agents]
    [('video', 64), ('mail', 36)]
    """

    follows_strategy: ClassVar[bool] = True

    allocation = _outcome("allocation", "The amount that it holds after the last round.")
    payment = _outcome("payment", "What it pays, before the rebate.")
    rebate = _outcome("rebate", "What it gets back.")
    value = _outcome("value", "What its amount is worth to it.")
    utility = _outcome("utility", "Value − payment + rebate.")
    regret = _outcome("regret", "What it could gain by another bid.")

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        deciding = {"follows_strategy", "step", "turn", "bid"}
        author = next(base for base in cls.__mro__ if deciding & vars(base).keys())
        if "follows_strategy" not in vars(author):
            cls.follows_strategy = False

    def __init__(self, model: mesa.Model, index: int) -> None:
        super().__init__(model)
        self.memory: dict[str, Any] = {}
        self.set_index(index)

    def seat(self, index: int) -> None:
        """Another name for `set_index`."""
        self.set_index(index)

    def set_index(self, index: int) -> None:
        """Take a position in the model's population, which moves as agents come and go."""
        self.index = index
        self.name: str = self.model.market.population.names[index]
        self.valuation: Valuation = self.model.market.valuations[index]
        self.strategy: Strategy = self.model.market.strategy_of(index)

    @property
    def bid(self) -> float | None:
        """The standing bid; None under a mechanism that takes no bids, such as full VCG."""
        market = self.model.market
        return float(market.book.bids[self.index]) if market.takes_bids else None

    @bid.setter
    def bid(self, bid: float) -> None:
        self.model.agent_round.place(self, bid)

    def turn(self) -> Turn:
        """What the agent knows now."""
        return self.model.agent_round.turn_of(self)

    def remove(self) -> None:
        """Refused during a run, where the agent's bid would stay in the model's arrays."""
        if self.model.running:
            raise InputError(f"to take {self.name!r} out of a run, give the scenario a Change.")
        super().remove()

    def step(self) -> None:
        """Move toward the bid that the strategy wants, by the model's step."""
        self.model.agent_round.place(self, self.strategy.next_bid(self.turn()), damped=True)
