"""The same agents under several mechanisms and rebates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from bidshare.mechanisms import (
    InputError,
    Mechanism,
    NoRebate,
    Promise,
    Rebate,
    Resource,
    SolveError,
)
from bidshare.mechanisms.support.numerics import Floats
from bidshare.mechanisms.support.progress import track
from bidshare.mechanisms.support.warning import warn

from .engine.limits import Quotas
from .periods.markets import Markets
from .periods.model import PeriodModel
from .periods.slowness import why_slow_trace
from .registry import MECHANISMS, REBATES, label_of, normal
from .result import Result
from .runs import simulate
from .scenario import Scenario, check_scenario
from .text.comparisons import comparison_html

# Programs may read the rows by position, so a new row goes after all that are here.
_FIRST_MECHANISMS = "kelly", "vcg"
_FIRST_REBATES = "none", "cavallo", "linear", "blended"
_LATER_REBATES = "equal", "cavallo", "smoothed", "tuned", "guarded"
_LAST_MECHANISMS = "pairwise", "trading-post", "fixed-shares", "current"


class Comparison(list[Result]):
    """The list of results that `compare` gives.

    `left_out` says why any rules did not run, `own_label` names the scenario's own rules, and
    `baseline` is the row of today's rule.
    """

    def __init__(
        self,
        results: Iterable[Result] = (),
        left_out: Mapping[str, str] | None = None,
        own_label: str = "",
    ) -> None:
        super().__init__(results)
        self.left_out, self.own_label = dict(left_out or {}), own_label

    def __getitem__(self, index: Any) -> Any:
        found = super().__getitem__(index)
        return Comparison(found, own_label=self.own_label) if isinstance(index, slice) else found

    @property
    def baseline(self) -> Result | None:
        """The row of the rule that the agents have today."""
        return next((row for row in self if row.label == row.baseline_label), None)

    def leave_out(self, name: str, reason: Exception | str) -> None:
        """Record that some rules could not run, and warn of it."""
        self.left_out[name] = str(reason)
        warn(f"Left out {name}: {reason}")

    def _repr_html_(self) -> str:
        return comparison_html(self)


class _Rules(NamedTuple):
    mechanism: Mechanism
    rebate: Rebate
    required: bool = False
    """Whether a refusal of these rules is the user's error, rather than a row to leave out."""


def compare(scenario: Scenario, *, alpha: float = 0.5, all_mechanisms: bool = False) -> Comparison:
    """Run the same agents under the main mechanisms and their rebates, and under the baseline.

    These are Kelly, VCG and SSVCG, then pairwise and the trading post.

    Parameters
    ----------
    scenario
        The agents and the resource. Its own mechanism and rebate are among those compared.
    alpha
        SSVCG's alpha, unless SSVCG is the scenario's own mechanism.
    all_mechanisms
        Add every other mechanism that bidshare knows, registered ones included.

    Returns
    -------
    list of Result
        One for each set of rules. The list's `baseline` is the row of today's rule. Its `left_out`
        maps any rules that did not run to the reason, which is also a warning unless it is only
        that a rebate is slow.

    Examples
    --------
    >>> from bidshare import Linear, Scenario, compare
    >>> results = compare(Scenario([Linear(1), Linear(3)], mechanism="kelly"))
    >>> [(result.label, round(result.efficiency, 4)) for result in results[:2]]
    [('Kelly', 0.8333), ('VCG', 1.0)]
    """
    check_scenario(scenario)
    results = Comparison(own_label=label_of(scenario.mechanism, scenario.applied_rebate))
    rows = _usual_rows(scenario, alpha)
    if all_mechanisms:
        rows += _other_rows(scenario, rows, results)
    for rules in _last_rows(scenario, all_mechanisms):
        _add(rows, rules)
    markets = None if scenario.periods is None else Markets(scenario)
    with track("Comparing the rules", len(rows)) as advance:
        for rules in rows:
            # A mechanism that was left out is not tried again with each rebate.
            if label_of(rules.mechanism, NoRebate()) not in results.left_out or rules.required:
                _run(scenario, rules, results, markets)
            advance()
    return results


def _run(scenario: Scenario, rules: _Rules, results: Comparison, markets: Markets | None) -> None:
    """Add the result of these rules, or the reason why there is none."""
    mechanism, rebate, required = rules
    label = label_of(mechanism, rebate)
    is_asked_for = required or label == results.own_label
    try:
        varied = replace(scenario, mechanism=mechanism, rebate=rebate)
        if not is_asked_for and (slowness := _why_slow_rebate(varied)):
            # Any large market has such rebates, so they are listed with no warning.
            results.left_out[label] = f"{slowness} To run it anyway, make it the scenario's rebate."
        elif not is_asked_for and (reason := _why_not_worth_the_time(varied, results)):
            results.leave_out(label, reason)
        elif markets is None:
            results.append(simulate(varied))
        else:
            results.append(PeriodModel(varied, markets=markets).finished())
    except (InputError, SolveError) as error:
        if required:
            raise
        results.leave_out(label, error)


def _why_slow_rebate(scenario: Scenario) -> str | None:
    markets, rebate = _markets(scenario, scenario.mechanism), scenario.applied_rebate
    return next(filter(None, (rebate.why_slow(*market) for market in markets)), None)


def _why_not_worth_the_time(scenario: Scenario, results: Comparison) -> str | None:
    mechanism, resource = scenario.mechanism, scenario.resource
    unsettled = any(run.label == mechanism.title and not run.converged for run in results)
    is_hopeless = unsettled and mechanism.charges == "bid" and not scenario.dynamics.noise
    if is_hopeless and not resource.is_single_good:
        return "without the rebate the bids did not settle, and a rebate changes no bid."
    if slowness := mechanism.why_slow(len(scenario.agents), resource):
        return f"{slowness} To run it anyway, make it the scenario's mechanism."
    if scenario.periods and (slowness := why_slow_trace(scenario, *_markets(scenario, mechanism))):
        return f"{slowness} To run it anyway, make it the scenario's own."
    return None


def _usual_rows(scenario: Scenario, alpha: float) -> list[_Rules]:
    own, given = scenario.mechanism, _told_apart(scenario.rebate)
    ssvcg = own if hasattr(own, "surrogate") else MECHANISMS.make("ssvcg", alpha=alpha)
    mechanisms = [MECHANISMS.make(name) for name in _FIRST_MECHANISMS]
    if own is not ssvcg and own not in mechanisms and own.name not in _LAST_MECHANISMS:
        mechanisms.append(own)
    rows = [_with_default_rebate(scenario, mechanism) for mechanism in mechanisms]

    rebates = {rebate.name: rebate for rebate in _rebates_for(scenario, ssvcg, _FIRST_REBATES)}
    if given is not None and given.suits(ssvcg):
        rebates[given.name] = given
    has_money = scenario.periods is None or scenario.periods.money == "real"
    for rebate in rebates.values():
        required = has_money and (rebate is given or not rebate.pays_out)
        rows.append(_Rules(ssvcg, rebate, required))

    for mechanism in [*mechanisms, ssvcg]:
        for rebate in _rebates_for(scenario, mechanism, _LATER_REBATES):
            _add(rows, _Rules(mechanism, rebate))
    if given is not None and given.suits(own) and own.name not in _LAST_MECHANISMS:
        _add(rows, _Rules(own, given, required=True))
    return rows


def _other_rows(scenario: Scenario, usual: list[_Rules], results: Comparison) -> list[_Rules]:
    """The mechanisms that are not compared unasked, each with the rebates that suit it."""
    present, rows = {normal(row.mechanism.name) for row in usual}, list[_Rules]()
    present |= set(_LAST_MECHANISMS)
    for name in MECHANISMS.names():
        try:
            mechanism = MECHANISMS.make(name)
        except InputError as error:
            if name not in present:
                results.leave_out(name, error)
            continue
        if normal(mechanism.name) not in present:
            rows.append(_with_default_rebate(scenario, mechanism))
            for rebate in _rebates_for(scenario, mechanism, _LATER_REBATES):
                _add(rows, _Rules(mechanism, rebate))
    return rows


def _last_rows(scenario: Scenario, all_mechanisms: bool) -> Iterator[_Rules]:
    """The balanced mechanisms, the baseline, and the rules that describe what is done today."""
    own, resource, baseline = scenario.mechanism, scenario.resource, scenario.applied_baseline
    # On a channel, fixed shares are round robin, which every reader knows.
    is_wanted = {
        "fixed-shares": all_mechanisms or resource.has_ways,
        "current": all_mechanisms and scenario.agents.has_current,
    }
    for name in _LAST_MECHANISMS:
        if name == own.name:
            yield _with_default_rebate(scenario, own)
            yield _Rules(own, scenario.applied_rebate, required=True)
        elif is_wanted.get(name, True):
            yield _with_default_rebate(scenario, MECHANISMS.make(name))
    if baseline is not None:
        yield _Rules(baseline, NoRebate())


def _add(rows: list[_Rules], new: _Rules) -> None:
    if not any(
        row.mechanism == new.mechanism and row.rebate.name == new.rebate.name for row in rows
    ):
        rows.append(new)


def _told_apart(rebate: Rebate | None) -> Rebate | None:
    """The scenario's rebate, under another name if it is not the built-in one of its name."""
    if rebate is None or rebate.name not in REBATES.built_in:
        return rebate
    return rebate if type(rebate) is type(REBATES.make(rebate.name)) else _Own(rebate)


def _with_default_rebate(scenario: Scenario, mechanism: Mechanism) -> _Rules:
    rebate = REBATES.make(mechanism.default_rebate(scenario.resource))
    is_own = mechanism == scenario.mechanism
    return _Rules(mechanism, rebate, required=is_own and mechanism.takes == "bids")


def _rebates_for(
    scenario: Scenario, mechanism: Mechanism, names: Iterable[str]
) -> Iterator[Rebate]:
    """Those of these rebates that apply to the mechanism here, be they quick or too slow."""
    markets = _markets(scenario, mechanism)
    for rebate in map(REBATES.make, names):
        if rebate.suits(mechanism) and all(
            rebate.is_compared(*market) or rebate.why_slow(*market) for market in markets
        ):
            yield rebate


def _markets(scenario: Scenario, mechanism: Mechanism) -> list[tuple[int, Mechanism, Resource]]:
    """What a rebate is asked about in each stage: how many agents share what, and how."""
    markets = []
    for agents, whole in scenario.stages().values():
        if scenario.periods is not None:  # Demands are maximums, of which some will bind.
            agents = agents.replace(minimums=None, demands=whole.equal_split(len(agents)) / 2)
        quotas = Quotas(whole, agents.minimums, agents.maximums)
        markets.append((len(agents), mechanism, quotas.resource_for(mechanism)))
    return markets


class _Own(Rebate):
    """A user's rebate, such as a design file's, that has the name of a built-in one."""

    def __init__(self, rebate: Rebate) -> None:
        self.name, self._rebate = f"own {rebate.name}", rebate

    def amounts(self, bids: Any, mechanism: Any, resource: Resource) -> Floats:
        return self._rebate.amounts(bids, mechanism, resource)

    def suits(self, mechanism: Mechanism) -> bool:
        return self._rebate.suits(mechanism)

    def promise(self, agents: int, mechanism: Any, resource: Resource) -> Promise:
        return self._rebate.promise(agents, mechanism, resource)
