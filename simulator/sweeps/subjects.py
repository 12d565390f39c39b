"""What a sweep varies: a recipe from a file, or a scenario that was built in Python."""

import hashlib
import json
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

from bidshare.mechanisms import InputError
from bidshare.simulator.inputs.files import InputFile
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.scenario import Labels, Scenario

from .axes import Axis, flattened


class Variant(Protocol):
    """The subject with one cell's values, ready to send to a worker."""

    @property
    def name(self) -> str:
        """What messages call the study."""

    def build(self, seed: int) -> Scenario:
        """The scenario of one run."""


class Subject(Protocol):
    """All that a sweep asks of what it varies."""

    name: str
    seed: int
    labels: Labels
    grid: dict[str, Any]
    """The grid and the replicates that it brings along."""
    grid_place: str
    """What a message about the grid points to: its [sweep] table, if it has one."""
    mechanism: dict[str, Any]
    """Its `kind`, its `rebate` if it names one, and its options."""
    files: dict[str, InputFile]
    """Every file that a cell names, by its path, as it was when the sweep began."""
    recipe: Recipe | None
    """Where it came from, if it has a scenario file."""

    def admit(self, values: Mapping[str, Any]) -> None:
        """Check these keys and the types of their values, and read the files that they name."""

    def varied(self, values: Mapping[str, Any]) -> Variant:
        """A cell, from its dotted keys. None takes a key back to its default."""

    def identity(self) -> dict[str, Any]:
        """All that the runs depend on but the grid, under names that a refusal can quote."""

    def default(self, key: str, axes: Sequence[Axis]) -> Any:
        """What a key of the identity stands for when it is left out, or None."""


CONTENT = "the content of "
SCENARIO_FILE = "scenario.toml"


class RecipeSubject:
    """Any key of a scenario file can be swept, and each replicate draws its agents afresh."""

    def __init__(self, recipe: Recipe) -> None:
        settings = recipe.settings
        self.name, self.seed, self.grid = recipe.name, settings.seed, dict(settings.sweep)
        self.grid_place = f"{self.name}, [sweep]" if settings.sweep else "the grid"
        self.labels = Labels(settings.labels.title, settings.labels.amount, settings.labels.value)
        self.mechanism = settings.mechanism.model_dump(exclude_none=True)
        self._base = recipe.override({"sweep": None})
        self.recipe: Recipe | None = self._base
        self.home = recipe.path.parent
        self.files = {file.name: file for file in self._base.files.values()}

    def admit(self, values: Mapping[str, Any]) -> None:
        varied = replace(self._base, name=self.grid_place).override(values)
        for file in varied.files.values():
            self.files.setdefault(file.name, file)

    def varied(self, values: Mapping[str, Any]) -> "RecipeVariant":
        """A file that is edited during the sweep does not reach it."""
        recipe = self._base.override(values)
        files = {key: self.files.get(file.name, file) for key, file in recipe.files.items()}
        return RecipeVariant(replace(recipe, files=files))

    def identity(self) -> dict[str, Any]:
        settings = self._base.settings.model_dump(exclude={"sweep", "labels"}, exclude_none=True)
        # A key that every cell overrides is never checked, so it may hold a TOML date.
        found = json.loads(json.dumps(dict(flattened(settings)), default=str))
        if found["dynamics.compiled"] == "auto":
            found["dynamics.compiled"] = True  # As its runs have it.
        for file in self.files.values():
            digests = found.setdefault(CONTENT + Path(file.name).name, [])
            digests.append(hashlib.sha256(file.data).hexdigest())
        return found

    def default(self, key: str, axes: Sequence[Axis]) -> Any:
        with suppress(InputError):
            without = self.to_save(axes, {"replicates": 1}).override(
                {".".join(key.split(".")[:2]): None}
            )
            written = tomllib.loads(without.resolved()[SCENARIO_FILE].decode())
            return dict(flattened(written)).get(key)
        return None

    def to_save(self, axes: Sequence[Axis], grid: dict[str, Any]) -> Recipe:
        """The recipe for a scenario file with this [sweep] table."""
        # Which defaults are written out depends on where the agents and the resource come from.
        firsts = {
            key: value
            for axis in axes
            for key, value in axis.overrides(axis.values[0]).items()
            if key in axis.always_set and key.startswith(("agents.", "resource.", "periods."))
        }
        recipe = self.varied(firsts).recipe
        return replace(recipe, settings=recipe.settings.model_copy(update={"sweep": grid}))


@dataclass(frozen=True)
class RecipeVariant:
    recipe: Recipe

    @property
    def name(self) -> str:
        return self.recipe.name

    def build(self, seed: int) -> Scenario:
        settings = self.recipe.settings.model_copy(update={"seed": seed})
        return replace(self.recipe, settings=settings).build()
