"""What the end of a run is called, why it came, and what to try next."""

import math
from dataclasses import dataclass

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms.support.errors import listed
from bidshare.simulator.dynamics import MAX_ROUNDS, Dynamics
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market
from bidshare.simulator.result import Status

from .trend import Trend

_NOT_REPLYING = {
    Rule.FIXED: "keeps a fixed bid",
    Rule.PRICE_TAKER: "takes the price as given",
    Rule.BANDIT: "never stops jittering its bid",
}
"""The strategies that need not come to a best reply, however long they play."""


@dataclass(frozen=True)
class Verdict:
    status: Status
    reason: str
    advice: str = ""
    period: int | None = None


def converged(market: Market, check: Check) -> Verdict:
    if market.mechanism.takes == "nothing":
        return Verdict(
            "converged", "the rule asks the agents nothing, so there is no bid to change"
        )
    reason = "no agent can gain by changing its bid alone"
    if market.allowed:
        reason += ", to any other allowed bid"
    if check.only_tokens and (penniless := _penniless(market)):
        reason += (
            ". Nobody who can pay wants more, so the bids are tokens. Even a token can keep out an "
            f"agent with a budget of 0, such as {penniless}"
        )
    elif check.only_tokens:
        reason += ". Nothing is scarce, so every agent gets all that it values for a token bid"
    return Verdict("converged", reason)


def at_rest(market: Market, check: Check) -> Verdict:
    """The bids have stopped, though some agents are not at their best replies."""
    who = _who_could_gain(market, _off_their_replies(market, check))
    return Verdict("cycle", f"the bids are at rest, {who}", _for_bids_at_rest(market), period=1)


def cycle(market: Market, period: int) -> Verdict:
    return Verdict("cycle", f"the bids repeat every {period} rounds", _calmer(market), period)


def without_progress(market: Market, check: Check, trend: Trend) -> Verdict:
    """A cycle that has no period."""
    rounds = trend.rounds_without_progress
    if trend.hardly_moves(rounds):
        who = _who_could_gain(market, _off_their_replies(market, check))
        return Verdict("cycle", f"the bids hardly move, {who}", _for_bids_at_rest(market))
    reason = f"the bids swing, and have come no closer to an equilibrium in {rounds:,} rounds"
    return Verdict("cycle", reason, _calmer(market))


def runaway(market: Market, grew: bool) -> Verdict:
    advice = _calmer(market)
    if Rule.OTHER in market.rules:
        advice = "Check that your own strategy keeps its bids in proportion to its valuation."
    elif not grew and (penniless := _penniless(market)):
        advice = f"With a budget of 0, {penniless} can buy only at no price. Give a small budget."
    return Verdict("diverged", f"the bids {'grew' if grew else 'shrank'} without bound", advice)


def limit_not_attained(market: Market, agent: int) -> Verdict:
    return Verdict(
        "diverged",
        f"the bids approach a limit that they cannot attain. {_names(market, [agent])} has no best "
        "bid: any positive one wins it the same amount and zero wins nothing, so its bid shrinks "
        "toward zero",
        "This game may have no equilibrium, and more rounds only come closer to the limit. The "
        "per-link game, mechanism 'kelly-per-link', always has one, and so does 'ssvcg'.",
    )


def noisy() -> Verdict:
    return Verdict(
        "max-rounds",
        "under noise the bids never come to rest, so the figures are averages over the later half "
        "of the rounds",
        "More rounds make the averages steadier, and another seed shows how far they vary.",
    )


def search_cut_short() -> Verdict:
    return Verdict(
        "max-rounds",
        "the rounds ran out during the search for a forecast of the total bid that comes true",
        "That search seldom takes over 100 rounds: raise dynamics.max_rounds by so many.",
    )


def out_of_rounds(market: Market, check: Check, trend: Trend) -> Verdict:
    reason = f"a bid is still {check.gap:.1e} from its best reply, relative to its size"
    if check.over_budget:
        reason += f", and the budget of {_names(market, list(check.over_budget))} is exceeded"
    case, advice = _case(market, check, trend)
    return Verdict("max-rounds", f"{reason}. {case}", advice)


def _case(market: Market, check: Check, trend: Trend) -> tuple[str, str]:
    """Which way the last quarter of the rounds went, and what would help."""
    span, agents = len(trend) // 4, _off_their_replies(market, check)
    if Rule.BANDIT in market.rule_codes[agents]:
        return (
            f"A bandit {_NOT_REPLYING[Rule.BANDIT]}",
            "No number of rounds will converge: judge the run by its average_regret.",
        )
    if span < 3:
        changed = bool(market.config.changes)
        what = (
            "The rounds since the last change were too few" if changed else "The run was too short"
        )
        return f"{what} to show a trend", "Raise dynamics.max_rounds."
    recent, earlier = trend.distance(-span), trend.distance(-2 * span, -span)
    is_closing_in = recent < 0.9 * earlier
    if not is_closing_in and recent < 1e-6:
        return (
            "The bids have stopped closing in, and what is left may be rounding",
            f"More rounds will not help, but dynamics.tolerance = {_above(recent)} accepts them.",
        )
    if not is_closing_in and trend.hardly_moves(span):
        return f"The bids hardly move, {_who_could_gain(market, agents)}", _for_bids_at_rest(market)
    if not market.memoryless.all():
        return "The agents are still learning", _for_learners(market, recent)
    if (drift := trend.drift(span)) and not (is_closing_in and recent < 0.1):
        case = f"The bids are still {'falling' if drift < 0 else 'rising'} steadily"
        longer = (
            "Raise dynamics.max_rounds tenfold, or give the agents starts nearer to their goal."
        )
        return case, _surest_way(market) or longer
    if is_closing_in and earlier < trend.distance(-3 * span, -2 * span):
        dynamics = market.config.dynamics
        left = math.log(max(recent / max(dynamics.tolerance, 1e-15), 2))
        more = span * left / math.log(earlier / max(recent, 1e-300))
        enough = min(float(f"{1.5 * (dynamics.max_rounds + more):.2g}"), MAX_ROUNDS)
        return (
            "The bids are closing in",
            f"At this rate, dynamics.max_rounds = {enough:.0f} will do.",
        )
    return "The bids swing without closing in", _calmer(market)


def _surest_way(market: Market) -> str:
    """All that this run lacks of the dynamics that settle most often; empty if nothing."""
    dynamics, lacking = market.config.dynamics, []
    if market.rules - {Rule.BEST_RESPONSE, Rule.FIXED}:
        lacking.append("give every agent the strategy 'best-response'")
    if dynamics.step != "auto":
        lacking.append("set dynamics.step to 'auto'")
    if dynamics.max_rounds < Dynamics.max_rounds:
        lacking.append(f"raise dynamics.max_rounds to {Dynamics.max_rounds}")
    return f"To reach a Nash equilibrium, {' and '.join(lacking)}." if lacking else ""


def _for_bids_at_rest(market: Market) -> str:
    advice = (
        "More rounds alone will change nothing. The column regret gives what each agent misses."
    )
    if Rule.FIXED in market.rules:
        advice += " A fixed bid would have to change too: give its agent 'best-response'."
    return f"{advice} {_surest_way(market)}".rstrip()


def _for_learners(market: Market, distance: float) -> str:
    advice = "Learners close in slowly, or only on average: see whether average_regret falls."
    if distance < 0.05:
        return f"{advice} dynamics.tolerance = {_above(distance)} accepts bids as close as these."
    return f"{advice} {_surest_way(market)}"


def _calmer(market: Market) -> str:
    """What may settle bids that swing."""
    if market.allowed:
        return "These allowed bids may hold no equilibrium. Allow more, or try other first bids."
    advice = _surest_way(market)
    if not advice and (delay := market.config.dynamics.delay):
        advice = f"Replies to late news overshoot. Try dynamics.step = {0.1 / delay:.1g}."
    elif not advice and market.budgets is not None and market.mechanism.charges != "bid":
        advice = "With budgets this game may have no equilibrium. Kelly's on a pool always has one."
    elif not advice:
        advice = "No step settled them. `bidshare equilibria` tries other first bids."
    if market.mechanism.charges == "bid" and not market.resource.is_single_good:
        advice += f" On {market.resource.noun} this game may have no equilibrium; 'ssvcg' has one."
    return advice


def _off_their_replies(market: Market, check: Check) -> list[int]:
    bids, replies = market.book.bids, check.replies
    if replies is None:
        return np.flatnonzero(check.gains >= 1e-6 * check.gains.max()).tolist()
    least = min(1e-6, check.gap / 2) * np.maximum(bids, replies)
    return np.flatnonzero(np.abs(bids - replies) > least).tolist()


def _who_could_gain(market: Market, agents: list[int]) -> str:
    """These agents, and why they do not move, if their strategies explain it."""
    who = f"and only {_names(market, agents)} could gain by another bid"
    if len(agents) == len(market.population) > 1:
        who = "but every agent could gain by another bid"
    rules = [Rule(code) for code in np.unique(market.rule_codes[agents])]
    if not rules or not all(rule in _NOT_REPLYING for rule in rules):
        return who
    habits = " or ".join(_NOT_REPLYING[rule] for rule in rules)
    return f"{who}, as {'it' if len(agents) == 1 else 'each'} {habits}"


def _penniless(market: Market) -> str:
    agents = np.flatnonzero(market.all_budgets == 0).tolist()
    return _names(market, agents) if agents else ""


def _names(market: Market, agents: list[int]) -> str:
    return listed([market.population.names[agent] for agent in agents])


def _above(number: float) -> str:
    return f"1e{math.ceil(math.log10(2 * max(number, 1e-16)))}"
