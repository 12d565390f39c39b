"""A checked study: a subject, a grid of cells, and the seed of each replicate."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from bidshare.agents import Strategy
from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import located
from bidshare.mechanisms.support.warning import diverted_warnings
from bidshare.simulator.inputs.files import quoted
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.registry import (
    MECHANISMS,
    REBATES,
    STRATEGIES,
    Factory,
    registered_meanwhile,
)
from bidshare.simulator.scenario import Scenario

from . import rules
from .axes import MAX_CELLS, Axis, Shown, flattened, read_axes, shown_values
from .own_parts.additions import Additions
from .own_parts.naming import classes_in, is_known_name, named_parts, words_in
from .own_parts.parcel import Parcel
from .scenario_subject import ScenarioSubject
from .subjects import RecipeSubject, Subject

MAX_RUNS = 1_000_000

Variants = list[tuple[dict[str, Any], list[int]]]
"""Each distinct set of overrides, with the cells that it stands for."""


@dataclass(frozen=True)
class Plan:
    """Runs are numbered cell by cell, with the last axis changing fastest."""

    subject: Subject
    axes: list[Axis]
    shown: dict[str, list[Shown]]
    variants: Variants
    seeds: list[int]
    seeds_are_listed: bool
    own_parts: dict[str, Factory]
    """The user's own parts that the runs use, by name."""
    classes: Parcel[list[type]]
    """Those of them that a worker must be sent, as no installed package holds them."""
    additions: Parcel[Additions]

    @property
    def size(self) -> int:
        return math.prod(len(axis.values) for axis in self.axes) * len(self.seeds)

    def input_paths(self) -> list[Path]:
        recipe = self.subject.recipe
        return [recipe.path, *map(Path, self.subject.files)] if recipe else []


def planned(
    given: Recipe | Scenario,
    grid: Mapping[str, Any] | None,
    replicates: int | None,
    additions: Additions,
) -> tuple[Plan, list[type]]:
    """Check the whole study. Also gives the classes that must be known by name while it runs."""
    subject: Subject
    if isinstance(given, Scenario):
        subject, classes = ScenarioSubject(given), classes_in(given)
    else:
        subject, classes = RecipeSubject(given), []
    own_replicates = subject.grid.pop("replicates", None)
    table = dict(flattened(subject.grid if grid is None else grid))
    replicates = table.pop("replicates", own_replicates) if replicates is None else replicates
    table.pop("replicates", None)
    with located(subject.grid_place):
        axes = read_axes(table, classes)
        listed = next((axis.values for axis in axes if axis.key == "seed"), None)
        axes = [axis for axis in axes if axis.key != "seed"]
        count = _count(replicates, listed)
        _check_size(math.prod(len(axis.values) for axis in axes), count)
        seeds = _checked_seeds(listed or [subject.seed])
    seeds += [_seed(seeds[0], replicate) for replicate in range(len(seeds), count)]
    with registered_meanwhile(classes):
        return _checked_plan(subject, axes, seeds, listed is not None, additions), classes


def _checked_plan(
    subject: Subject, axes: list[Axis], seeds: list[int], are_listed: bool, additions: Additions
) -> Plan:
    _admit_values(subject, axes)
    variants = _variants(subject, axes)
    sound, example = _first_cell_that_builds(subject, variants)
    _check_spelling(subject, axes, sound)
    rebate_is_swept = any(axis.key == "mechanism.rebate" for axis in axes)

    def name_rules(table: dict[str, Any]) -> str:
        return rules.rules_label(table, subject.mechanism, example.resource, rebate_is_swept)

    with located(subject.grid_place):
        shown = shown_values(axes, name_rules)
    own_parts = _own_parts(subject, axes, example)
    loose = [part for r in (MECHANISMS, REBATES, STRATEGIES) for part in r.own.values()]
    used: list[Any] = [part for part in loose if part in own_parts.values()]
    classes = Parcel(", ".join(repr(getattr(part, "name", part)) for part in used), used)
    added = Parcel(", ".join(map(repr, additions.names())), additions)
    return Plan(subject, axes, shown, variants, seeds, are_listed, own_parts, classes, added)


def _admit_values(subject: Subject, axes: list[Axis]) -> None:
    """Each value by itself, but those of the mechanism together, as its kind decides its keys."""
    of_mechanism = [axis for axis in axes if axis.key.partition(".")[0] == "mechanism"]
    with located(subject.grid_place):
        cells = list(_cells(of_mechanism))
        rules.check_options(cells, subject.mechanism)
        cells = [rules.without_unused(values, subject.mechanism) for values in cells]
    cells += [axis.overrides(v) for axis in axes if axis not in of_mechanism for v in axis.values]
    for values in cells:
        subject.admit(values)


def _cells(axes: list[Axis]) -> Iterator[dict[str, Any]]:
    for chosen in product(*([axis.overrides(value) for value in axis.values] for axis in axes)):
        yield {key: value for part in chosen for key, value in part.items()}


def _variants(subject: Subject, axes: list[Axis]) -> Variants:
    found: dict[str, tuple[dict[str, Any], list[int]]] = {}
    for cell, values in enumerate(_cells(axes)):
        used = rules.without_unused(values, subject.mechanism)
        found.setdefault(json.dumps(used, sort_keys=True), (used, []))[1].append(cell)
    return list(found.values())


def _built(subject: Subject, values: Mapping[str, Any]) -> Scenario:
    with diverted_warnings():
        return subject.varied(values).build(subject.seed)


def _first_cell_that_builds(
    subject: Subject, variants: Variants
) -> tuple[dict[str, Any], Scenario]:
    """A fault that every cell shares is the study's, and is better said now than once per run."""
    errors: list[InputError] = []
    for values, _ in variants:
        try:
            return values, _built(subject, values)
        except InputError as error:
            errors = errors or [error]
    raise errors[0]


def _check_spelling(subject: Subject, axes: list[Axis], sound: dict[str, Any]) -> None:
    """Try each new word of the grid in a cell that builds, and refuse one that is not known."""
    tried = set(words_in(sound))
    for axis in axes:
        for values in map(axis.overrides, axis.values):
            words = {word for word in words_in(list(values.values())) if not is_known_name(word)}
            if words <= tried:
                continue
            tried |= words
            try:
                _built(subject, rules.without_unused(sound | values, subject.mechanism))
            except InputError as error:
                # Any other fault belongs to some cells only, and their runs will record it.
                if any(repr(word) in str(error) for word in words):
                    raise


def _own_parts(subject: Subject, axes: list[Axis], example: Scenario) -> dict[str, Factory]:
    """Those that the settings or the grid name, and those that a table of agents brings in."""
    names: list[Any] = [subject.identity(), subject.mechanism, [axis.values for axis in axes]]
    names += [example.applied_rebate.name, example.dynamics.strategy.name]  # type: ignore[union-attr]
    for agents, _ in example.stages().values():
        names += list({type(own).name for own in agents.strategies if isinstance(own, Strategy)})
    kinds = named_parts(names).keys() & MECHANISMS.names()
    names += [rules.default_rebate(kind, example.resource) for kind in kinds]
    return named_parts(names)


def _count(replicates: Any, seeds: list[Any] | None) -> int:
    if replicates is None:
        return len(seeds) if seeds else 1
    if isinstance(replicates, bool) or not isinstance(replicates, Integral) or int(replicates) < 1:
        raise InputError(f"replicates is {quoted(replicates)}. Give a whole number of 1 or more.")
    if seeds and len(seeds) != replicates:
        raise InputError(
            f"seed lists {len(seeds)} seeds, one for each replicate, but replicates is "
            f"{replicates}. Remove one of the two keys."
        )
    return int(replicates)


def _check_size(cells: int, replicates: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(
            f"the grid has {cells:,} cells, over the limit of {MAX_CELLS:,}. Split the study."
        )
    if cells * replicates > MAX_RUNS:
        raise InputError(
            f"the study has {cells * replicates:,} runs, over the limit of {MAX_RUNS:,} runs. "
            "Split it."
        )


def _checked_seeds(seeds: list[Any]) -> list[int]:
    if not all(type(seed) is int and seed >= 0 for seed in seeds) or len(set(seeds)) < len(seeds):
        raise InputError(f"seed is {quoted(seeds)}. Give distinct whole numbers of 0 or more.")
    return list(seeds)


def _seed(first: int, replicate: int) -> int:
    # With first + replicate, a second study from the next seed would share all but one replicate.
    # 48 bits stay within the 15 digits that a spreadsheet keeps.
    state = np.random.SeedSequence(first, spawn_key=(replicate,)).generate_state(1, np.uint64)
    return int(state[0]) >> 16
