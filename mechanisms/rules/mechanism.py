"""The mechanism seam: a rule that turns what agents report into amounts and payments."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

from bidshare.mechanisms.resources.resource import Resource
from bidshare.mechanisms.solver.allocation import Allocation
from bidshare.mechanisms.solver.curves import Valuations
from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.traits import reset_outdated

from .books.book import Book
from .clearing import Clearing
from .holdings import Holdings

Report = Literal["bids", "valuations", "nothing"]
Charge = Literal["bid", "externality", "pairs", "unowned", "nothing", "other"]

_TIED_TO_THE_RULE = (
    "open",
    "charges",
    "enforces_maximums",
    "takes_needs",
    "takes_needs_on",
    "is_balanced",
    "is_free_when_ample",
)


class Mechanism(ABC):
    """Turns what the agents report, usually one bid each, into allocations and payments.

    Subclass it and write one method, `clear`. Best replies are then found by search. To make them
    exact or fast, also override `open` with a `Book` whose offers know the answer.

    The attributes are the mechanism's traits. The rest of bidshare asks for them, and never for
    the mechanism's class. Each has a default. A subclass with a `clear` of its own is another rule:
    `open` and the traits that describe the outcome, such as `charges`, go back to their defaults
    unless it declares them again, and it loses every promise that rested on them.

    Attributes
    ----------
    name
        What scenario files and results call it. The default is the class's name.
    title
        What tables and figures call it. The default is `name`.
    takes
        What `clear` is given: "bids", one number for each agent; "valuations", the agents' true
        curves; or "nothing", in which case it gets a 1 for each agent.
    charges
        What an agent pays: its "bid"; the "externality" that it causes the others; "pairs", its
        bid times the others'; the "unowned" part of its bid; "nothing"; or something "other".
        A rebate reads this to tell whether it applies.
    options
        The constructor's parameters that scenario files and sweeps may set. None means all.
    enforces_maximums
        Whether `clear` keeps to the resource's `maximums`. Otherwise it is not shown them: each
        amount is cut to its maximum afterwards, and the excess stays unused.
    takes_needs
        Whether each agent in a run also says how much it can use: the amount at which its
        valuation turns flat, or its maximum. These become the resource's `maximums`.
    allows_bluffing
        Whether one high bid can keep out agents whose marginal value at zero is finite, at no
        cost to the bidder. A run then warns of inefficient equilibria.
    is_balanced
        Whether, with its default rebate, the planner keeps nothing whatever the bids are.
    is_free_when_ample
        Whether each agent gets its maximum and pays nothing when all the maximums fit. A trace
        then skips the bidding in such a period.
    uses_surrogate
        Whether a bid scales a public curve, as in SSVCG. A rebate that does not say which
        mechanisms it suits is paid under these. Nothing else depends on it.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, simulate
    >>> from bidshare.mechanisms import Clearing, Mechanism
    >>> class Lottery(Mechanism):
    ...     charges = "bid"
    ...
    ...     def clear(self, bids, resource):
    ...         return Clearing(resource.capacity * bids / (bids.sum() or 1), payments=bids)
    >>> result = simulate(Scenario([Linear(4), Linear(4)], mechanism=Lottery()))
    >>> result.outcomes["bid"].round(6).tolist()
    [1.0, 1.0]
    """

    name: str
    title: str
    takes: ClassVar[Report] = "bids"
    charges: ClassVar[Charge] = "other"
    options: ClassVar[tuple[str, ...] | None] = None
    enforces_maximums: ClassVar[bool] = False
    takes_needs: ClassVar[bool] = False
    allows_bluffing: ClassVar[bool] = False
    is_balanced: ClassVar[bool] = False
    is_free_when_ample: ClassVar[bool] = False
    uses_surrogate: ClassVar[bool] = False
    has_jumping_replies: ClassVar[bool] = False
    """It has no effect: any run that stalls goes on from `equilibrium_bids`, if there are any."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        declared = vars(cls)
        cls.name = declared.get("name", cls.__name__)
        cls.title = declared.get("title", cls.name)
        if "__init__" in declared and "options" not in declared:
            cls.options = None
        reset_outdated(cls, Mechanism, "clear", _TIED_TO_THE_RULE)
        reset_outdated(cls, Mechanism, "default_rebate", ["is_balanced"])

    @abstractmethod
    def clear(self, bids: Any, resource: Resource) -> Clearing:
        """The outcome of these bids, or of whatever else the mechanism `takes`."""

    def for_agents(self, holdings: Holdings) -> "Mechanism":
        """The rule for agents with these shares and entitlements. By default it ignores them."""
        return self

    def open(self, bids: Floats, resource: Resource) -> Book:
        """A book that holds these bids while bidders revise them."""
        return Book(self, bids, resource)

    def opening_bids(self, worth: Floats, shares: Floats) -> Floats:
        """First bids, for agents to whom these shares of the resource are worth so much."""
        return worth

    def check_serves(self, resource: Resource) -> None:  # noqa: B027 (serving all is the default)
        """Raise an `InputError` that says why, if the mechanism cannot share this resource."""

    def takes_needs_on(self, resource: Resource) -> bool:
        """Whether it `takes_needs` on this resource."""
        return self.takes_needs

    def why_slow(self, agents: int, resource: Resource) -> str | None:
        """A sentence, if a run of this size takes minutes. `compare` then leaves the rule out."""
        return None

    def default_rebate(self, resource: Resource) -> str:
        """The name of the rebate that is paid when a scenario names none."""
        return "none"

    def equilibrium_bids(
        self, valuations: Valuations, resource: Resource, optimum: Allocation
    ) -> Floats:
        """An equilibrium from the first-order conditions, given the efficient allocation."""
        raise InputError(
            f"the mechanism {self.name!r} has no direct solver for its equilibrium. Use simulate."
        )


def check_has_constraints(mechanism: Mechanism, resource: Resource) -> None:
    """Refuse a resource that does not say what each agent uses of each capacity."""
    if resource.has_ways:
        raise InputError(
            f"the mechanism {mechanism.name!r} needs each agent to use the capacities in a fixed "
            f"mix, and on {resource.noun} an agent has several ways to get its amount. "
            "Use 'ssvcg', 'vcg', 'proportional-fair' or 'max-min'."
        )
    if not resource.has_constraints:
        raise InputError(
            f"the mechanism {mechanism.name!r} needs to know what each agent uses of each "
            f"capacity, and {resource!r} does not say. Give it a `constraints` method, or use "
            "'ssvcg' or 'vcg'."
        )
