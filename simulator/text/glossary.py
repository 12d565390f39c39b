"""The rules and the measures in a line each, for a reader who has not seen the manual."""

from collections.abc import Collection, Iterable, Sequence

from bidshare.simulator.formatting.names import label
from bidshare.simulator.registry import REBATES
from bidshare.simulator.result import Result

_MECHANISMS = {
    "current": "Each agent gets the amount that it has now. No bids, no money.",
    "fixed-shares": "Each agent has a fixed part, by its shares, and what it leaves stays idle. "
    "On a channel this is round robin. No bids, no money.",
    "max-min": "All amounts rise together, in proportion to the shares, until each agent has what "
    "it needs or nothing is left. No bids, no money.",
    "drf": "Dominant resource fairness: max-min on each agent's part of the resource that it "
    "needs most. No bids, no money.",
    "proportional-fair": "A compromise between equal amounts and the largest total, by shares: "
    "what base stations and congestion control aim at. No bids, no money.",
    "trading-post": "Each agent owns what today's rule gives it, and its bid buys more or sells "
    "some at a common price. The bills sum to zero. With real money nobody need be worse off than "
    "today, since any agent can bid to keep just its part.",
    "pairwise": "Amounts are in proportion to the bids, and what each pair of agents pays goes to "
    "all the others. The bills sum to zero. It ignores who owns what, a bill can exceed the bid, "
    "and a cartel of over half the agents can exploit the rest.",
    "kelly": "Amounts are in proportion to the bids, and each agent pays its bid.",
    "kelly-per-link": "Kelly's rule, with a bid for each link or resource.",
    "sanghavi-hajek": "Each agent pays its bid, and high bids get more than in proportion.",
    "ssvcg": "Each agent names one number, and pays what its amount costs the others, judged by "
    "their numbers. The name is short for scalar-strategy VCG.",
    "vcg": "Each agent reports what every amount is worth to it, and pays what its amount costs "
    "the others. It is named for Vickrey, Clarke and Groves.",
}

_TERMS = {
    "agent": "Whoever gets a share: a tenant, a user or a flow. The planner runs the resource.",
    "welfare": "The total value of the amounts to the agents. The best possible is what a planner "
    "would reach who knew every agent's true values.",
    "efficiency": "Welfare, as a part of the best possible.",
    "agents keep": "Efficiency, less the money that the planner keeps, which is the surplus.",
    "utility": "The value of an agent's amount, less its bill.",
    "gain": "Utility, less the value of what today's rule gives. A percentage is of that value.",
    "Nash equilibrium": "Bids from which no agent would move. Regret is what one could still gain.",
    "bill": "An agent's payment, less the rebate handed back. If negative, the agent is paid.",
    "fairness": "Jain's index of the amounts: 1 for an equal split, and near 0 if one has all.",
}
_ABOUT_MONEY = "agents keep", "bill", "Nash equilibrium"


def mechanisms(names: Iterable[str | None]) -> dict[str, str]:
    """What each of these does, if it is built in."""
    return {label(name): _MECHANISMS[name] for name in names if name and name in _MECHANISMS}


def rules(results: Sequence[Result]) -> dict[str, str]:
    """What the mechanisms do, today's first, and what a "+" in a label means."""
    lines = mechanisms([results[0].baseline, *(result.mechanism for result in results)])
    rebates = [REBATES.title(result.rebate) for result in results if " + " in result.label]
    if rebates:
        lines[", ".join(f"+ {title}" for title in dict.fromkeys(rebates))] = (
            "A rebate: a formula by which the planner hands payments back. It changes no amount."
        )
    if any("memory" in f"{result.label} {result.baseline_label}" for result in results):
        lines["Memory"] = "The part of past use that still counts. Who has used little goes first."
    return lines


def terms(has_money: bool) -> dict[str, str]:
    left_out: Collection[str] = () if has_money else _ABOUT_MONEY
    return {term.capitalize(): line for term, line in _TERMS.items() if term not in left_out}
