"""What the end of a run is called, why it came, and what to try next."""

import math
from dataclasses import dataclass

import numpy as np

from bidshare.agents.strategies.strategy import Rule
from bidshare.mechanisms.support.errors import listed
from bidshare.simulator.engine.checking.equilibrium_check import Check
from bidshare.simulator.engine.market import Market
from bidshare.simulator.result import Status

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
    if check.only_tokens:
        reason += ". Nothing is scarce, so every agent gets all that it values for a token bid"
    return Verdict("converged", reason)


def at_rest(market: Market, check: Check) -> Verdict:
    """The bids have stopped, though some agents are not at their best replies."""
    agents = _off_their_replies(market, check)
    reason = f"the bids are at rest, and only {_names(market, agents)} could gain by another bid"
    if len(agents) == len(market.population) > 1:
        reason = "the bids are at rest, but every agent could gain by another bid"
    if excuse := _excuse(market, agents):
        reason += f", as {excuse}"
    advice = (
        "More rounds will change nothing, and the column regret gives what each agent misses. "
        "For a Nash equilibrium, give every agent the strategy 'best-response'."
    )
    return Verdict("cycle", reason, advice, period=1)


def cycle(market: Market, period: int) -> Verdict:
    return Verdict("cycle", f"the bids repeat every {period} rounds", _calmer(market), period)


def runaway(market: Market, grew: bool) -> Verdict:
    advice = _calmer(market)
    if (market.rule_codes == Rule.OTHER).any():
        advice = "Check that your own strategy keeps its bids in proportion to its valuation."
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


def search_cut_short() -> Verdict:
    return Verdict(
        "max-rounds",
        "the rounds ran out during the search for a forecast of the total bid that comes true",
        "That search seldom takes over 100 rounds: raise dynamics.max_rounds by so many.",
    )


def out_of_rounds(market: Market, check: Check, moves: list[float], tops: list[float]) -> Verdict:
    """`moves` has each round's largest wanted move, and `tops` its highest bid."""
    reason = f"a bid is still {check.gap:.1e} from its best reply, relative to its size"
    if check.over_budget:
        reason += f", and the budget of {_names(market, list(check.over_budget))} is exceeded"
    case, advice = _trend(market, moves, tops)
    if not market.memoryless.all():
        case = "The agents are still learning"
        advice = (
            "Learners close in slowly or only on average: see whether average_regret falls, "
            "then raise dynamics.max_rounds or dynamics.tolerance."
        )
        agents = _off_their_replies(market, check)
        if Rule.BANDIT in market.rule_codes[agents]:
            case = f"A bandit {_NOT_REPLYING[Rule.BANDIT]}"
            advice = "No number of rounds will converge: judge the run by its average_regret."
    return Verdict("max-rounds", f"{reason}. {case}", advice)


def _trend(market: Market, moves: list[float], tops: list[float]) -> tuple[str, str]:
    """Which way the last quarter of the run went, and what would help."""
    span = len(moves) // 4
    if span < 3:
        return "The run was too short to show a trend", "Raise dynamics.max_rounds."
    recent, earlier = max(moves[-span:]), max(moves[-2 * span : -span])
    changes = np.diff(tops[-span:])
    is_closing_in = recent < 0.9 * earlier and recent < 0.1
    if not is_closing_in and recent >= 1e-6 and ((changes < 0).all() or (changes > 0).all()):
        return (
            f"The bids are still {'falling' if changes[0] < 0 else 'rising'} steadily",
            "Raise dynamics.max_rounds tenfold, or give the agents starts nearer to where they go."
            if market.config.dynamics.step == "auto"
            else "Set dynamics.step to 'auto', or raise dynamics.max_rounds a hundredfold.",
        )
    if recent < 0.9 * earlier:
        wanted = max(market.config.dynamics.tolerance, 1e-15)
        more = span * math.log(max(recent / wanted, 2)) / math.log(earlier / max(recent, 1e-300))
        enough = float(f"{1.5 * (len(moves) + more):.2g}")
        return (
            "The bids are closing in",
            f"At this rate, dynamics.max_rounds = {enough:.0f} will do.",
        )
    if recent < 1e-6:
        return (
            "The bids have stopped closing in, and what is left may be rounding",
            f"More rounds will not help, but dynamics.tolerance = {_above(recent)} accepts them.",
        )
    return "The bids swing without closing in", _calmer(market)


def _calmer(market: Market) -> str:
    """What may settle bids that swing."""
    dynamics = market.config.dynamics
    if dynamics.step != "auto":
        advice = "Set dynamics.step to 'auto', or to a smaller number."
    elif not np.isin(market.rule_codes, (Rule.BEST_RESPONSE, Rule.FIXED)).all():
        advice = "Give every agent the strategy 'best-response', which settles most often."
    elif market.budgets is not None and market.mechanism.charges != "bid":
        advice = "With budgets this game may have no equilibrium. Kelly's on a pool always has one."
    else:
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


def _excuse(market: Market, agents: list[int]) -> str:
    """Why these agents do not move to their best replies, if their strategies explain it."""
    rules = [Rule(code) for code in np.unique(market.rule_codes[agents])]
    if not rules or not all(rule in _NOT_REPLYING for rule in rules):
        return ""
    habits = " or ".join(_NOT_REPLYING[rule] for rule in rules)
    return f"it {habits}" if len(agents) == 1 else f"each {habits}"


def _names(market: Market, agents: list[int]) -> str:
    return listed([market.population.names[agent] for agent in agents])


def _above(number: float) -> str:
    return f"1e{math.ceil(math.log10(2 * max(number, 1e-16)))}"
