"""The jobs that a sweep has still to run, with each rebate designed once."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from bidshare.mechanisms import SSVCG, InputError, SolveError
from bidshare.mechanisms.design import Design
from bidshare.mechanisms.support.progress import track
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.engine.limits import Quotas
from bidshare.simulator.registry import REBATES
from bidshare.simulator.storage.design_cache import Designed, Kind

from .plan import Plan
from .work import Job, Record

Designs = list[tuple[Kind, Design]]


def prepare(plan: Plan, done: NDArray[np.bool_], keep: Callable[[Record], None]) -> Iterator[Job]:
    """Design the rebates now, and return the jobs, which are made only as they are taken.

    The runs whose rebate cannot be designed go straight to `keep`, as failures.
    """
    count = len(plan.seeds)
    todo = ~done.reshape(-1, count)
    variants = [(values, cells) for values, cells in plan.variants if todo[cells].any()]
    ready, unsolved = [], dict[object, str]()

    def runs(cells: list[int]) -> Iterator[tuple[list[int], int]]:
        for replicate in np.flatnonzero(todo[cells].any(axis=0)).tolist():
            places = [cell * count + replicate for cell in cells if todo[cell, replicate]]
            yield places, plan.seeds[replicate]

    with track("Preparing cells", len(variants)) as advance, diverted_warnings():
        for values, cells in variants:
            rebate = values.get("mechanism.rebate", plan.subject.mechanism.get("rebate"))
            try:
                designs = _designs(plan, values, unsolved) if _is_designed(rebate) else []
                ready.append((values, cells, designs))
            except SolveError as error:
                for places, _ in runs(cells):
                    keep(Record(places, str(error), [], {}))
            advance()

    def jobs() -> Iterator[Job]:
        for values, cells, designs in ready:
            variant = plan.subject.varied(values)
            for places, seed in runs(cells):
                yield Job(places, variant, seed, designs, plan.classes, plan.additions)

    return jobs()


def check_can_travel(plan: Plan) -> None:
    """Refuse, before any run, a part or a scenario that cannot be sent to a worker."""
    pickle.dumps((plan.classes, plan.additions, plan.subject.varied(plan.variants[0][0])))


def _is_designed(rebate: str | None) -> bool:
    with suppress(InputError):
        return rebate is not None and isinstance(REBATES.make(rebate), Designed)
    return False


def _designs(plan: Plan, values: dict[str, Any], unsolved: dict[object, str]) -> Designs:
    designs = []
    with suppress(InputError):  # The runs meet the same refusal, and record it.
        scenario = plan.subject.varied(values).build(plan.subject.seed)
        rebate, mechanism = scenario.applied_rebate, cast(SSVCG, scenario.mechanism)
        if isinstance(rebate, Designed):
            for agents, whole in scenario.stages().values():
                resource = Quotas(whole, agents.minimums, agents.maximums).resource_for(mechanism)
                key = rebate.kind, len(agents), mechanism.alpha
                if key in unsolved:
                    raise SolveError(unsolved[key])
                try:
                    designs.append((rebate.kind, rebate.design(len(agents), mechanism, resource)))
                except SolveError as error:
                    unsolved[key] = str(error)
                    raise
    return designs
