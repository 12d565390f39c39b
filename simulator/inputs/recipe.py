"""A scenario as plain data: its settings, with the content of every file that they name."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd
import tomli_w

from bidshare.mechanisms import InputError, NoRebate, Pool
from bidshare.mechanisms.support.errors import located, suggestion
from bidshare.mechanisms.support.warning import diverted_warnings, recorded_warnings
from bidshare.simulator.registry import normal, plugins
from bidshare.simulator.scenario import Scenario

from .assembly import assemble, mechanism_of, names_a_file
from .documents import MAX_NESTING, read_toml
from .files import SHORT_NAMES, InputFile, Reading, quoted, read_file
from .parts import check_option_names
from .population.groups import DEFAULT_DRAW, drawn_defaults
from .resources import TOPOHUB
from .settings import Settings, TableKeys, checked_settings, with_value
from .tables.time_columns import is_time_title
from .traces.forms import is_trace

Source = str | os.PathLike[str]

_AGENT_SECTION = re.compile(r"agents|events\.\d+\.(join|change)\.\d+")


@dataclass(frozen=True)
class Recipe:
    """A scenario as plain data, which can be varied key by key and sent to another machine.

    Get one from `load_recipe`.

    Parameters
    ----------
    name
        What the user called it, for messages.
    settings
        Its keys, checked, as in `settings.mechanism.alpha`.
    files
        The content of each file, under the key that names it, such as "agents.file".
    path
        The file that it came from.

    Examples
    --------
    >>> from bidshare.simulator import load_recipe
    >>> recipe = load_recipe("channel-sharing")
    >>> recipe.override({"mechanism.alpha": 0.25}).build().mechanism.alpha
    0.25
    """

    name: str
    settings: Settings
    files: Mapping[str, InputFile] = field(repr=False)
    path: Path

    def __getstate__(self) -> dict[str, Any]:
        # A WindowsPath cannot be unpickled on Linux, nor a PosixPath on Windows.
        return vars(self) | {"path": self.path.as_posix()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, path=Path(state["path"]))

    def override(self, values: Mapping[str, Any]) -> "Recipe":
        """A copy with other values for keys such as "mechanism.alpha"; None removes a key."""
        return self._with(values, [self.path.parent])

    def build(self) -> Scenario:
        """Read the tables, draw the agents, and turn the names into objects."""
        noticed: list[str] = []
        with recorded_warnings(noticed):
            scenario = assemble(self.name, self.settings, self.files)
        return replace(scenario, warnings=tuple(noticed)) if noticed else scenario

    def input_paths(self) -> list[Path]:
        """The files that it was read from, which no output may replace."""
        return [self.path, *(Path(file.name) for file in self.files.values())]

    def resolved(self) -> dict[str, bytes]:
        """`scenario.toml` with every default written out, and copies of its files, by path."""
        data = _with_defaults(self.settings)
        copies: dict[str, bytes] = {}
        for key, file in self.files.items():
            copy = f"inputs/{Path(file.name).name}"
            if copies.setdefault(copy, file.data) != file.data:
                copy = f"inputs/{key}{file.suffix}"
                copies[copy] = file.data
            data = with_value(data, key.split("."), copy)
        return {"scenario.toml": tomli_w.dumps(data).encode()} | copies

    def _with(self, values: Mapping[str, Any], folders: Sequence[Path]) -> "Recipe":
        data = self.settings.model_dump(exclude_unset=True)
        with located(self.name):
            for key, value in values.items():
                data = with_value(data, _path_of(key), value)
            settings = checked_settings(data)
            check_option_names(settings)
        before, files = dict(_named_files(self.settings)), {}
        for key, name in _named_files(settings):
            if key in self.files and before[key] == name and key not in values:
                files[key] = self.files[key]
            else:
                given = key in values or before.get(key) != name
                with located(f"{self.name}, {key}"):
                    files[key] = _find(name, folders if given else [self.path.parent])
        return Recipe(self.name, settings, files, self.path)


def load_recipe(
    source: Source | pd.DataFrame | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Recipe:
    """Read a scenario as plain data, to vary it before it is built, or to sweep it.

    Parameters
    ----------
    source
        The name of a built-in scenario; a TOML file, or a dictionary with the same keys; or a
        table of agents or of measurements, in a file or a data frame.
    overrides
        Other values for keys such as "mechanism.alpha"; None removes a key. A path here is
        first looked for in the working folder, while a path in the file is relative to the file.

    Returns
    -------
    Recipe
        Its `build` gives the `Scenario`.

    Examples
    --------
    >>> from bidshare.simulator import load_recipe
    >>> recipe = load_recipe("mechanism-comparison", {"agents.count": 3})
    >>> recipe.build().agents.names
    ('agent 1', 'agent 2', 'agent 3')
    >>> load_recipe({"agents": {"count": 2, "weight": {"uniform": [1, 3]}}}).build().agents.names
    ('agent 1', 'agent 2')
    """
    return read_recipe(source, overrides or {}, Reading())


def read_recipe(
    source: Source | pd.DataFrame | Mapping[str, Any], overrides: Mapping[str, Any], flags: Reading
) -> Recipe:
    """As `load_recipe`. The command's `flags` may be needed to tell a trace from other tables."""
    if isinstance(source, Mapping):
        empty = Recipe("the scenario", checked_settings({}), {}, Path("scenario"))
        return empty.override(source).override(overrides)
    if isinstance(source, pd.DataFrame):
        name, path = "the frame", Path("frame.csv")
        file = InputFile(path.name, source.to_csv(index=_has_telling_index(source)).encode())
    else:
        module, name = built_in(source), os.fspath(source)
        path = Path(module.SCENARIO if module else source)
        file = read_file(path)
    if file.suffix == ".toml":
        data, files = read_toml(file), {}
    else:
        section = "periods" if _is_meant_as_trace(file, overrides, flags) else "agents"
        data, files = {section: {"file": path.name}}, {f"{section}.file": file}
    with located(name):
        recipe = Recipe(name, checked_settings(data), files, path)
    return recipe._with(overrides, [Path(), path.parent])


def load_scenario(
    source: Source | pd.DataFrame | Mapping[str, Any], overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """Read a scenario that is ready to run.

    Parameters
    ----------
    source
        The name of a built-in scenario; a TOML file, or a dictionary with the same keys; or a
        table of agents or of measurements, in a file or a data frame.
    overrides
        Other values for keys such as "resource.capacity", as in `load_recipe`.

    Returns
    -------
    Scenario
        Give it to `simulate` or `compare`.

    Examples
    --------
    >>> import pandas as pd
    >>> from bidshare import load_scenario, simulate
    >>> teams = pd.DataFrame(dict(name=["a", "b"], family="power", weight=[2, 1], shape=0.5))
    >>> scenario = load_scenario(teams, {"resource.capacity": 10})
    >>> simulate(scenario).outcomes["allocation"].round(6).tolist()
    [8.0, 2.0]
    """
    return load_recipe(source, overrides).build()


def for_comparison(recipe: Recipe) -> Recipe:
    """With credits, which the default mechanism refuses, one that takes them stands in for it."""
    settings = recipe.settings
    if settings.periods.money == "credits" and "kind" not in settings.mechanism.model_fields_set:
        return recipe.override({"mechanism.kind": "trading-post"})
    return recipe


def built_in(source: Source) -> ModuleType | None:
    """The module of the installed scenario with this name, or None if the name is a file's."""
    name = os.fspath(source)
    if names_a_file(name) or os.path.isfile(name):  # noqa: PTH113 (Path.is_file raises on long names)
        return None
    known = plugins("bidshare.scenarios")
    if normal(name) not in known:
        raise InputError(
            f"{quoted(name)} is neither a file nor a built-in scenario. {suggestion(name, known)}"
        )
    module: ModuleType = known[normal(name)].load()
    return module


def _has_telling_index(frame: pd.DataFrame) -> bool:
    """Whether a frame keeps its names or its times in its index."""
    if "name" in frame:
        return is_time_title(str(frame.index.name))
    return frame.index.name is not None or not pd.api.types.is_integer_dtype(frame.index)


def _is_meant_as_trace(file: InputFile, overrides: Mapping[str, Any], flags: Reading) -> bool:
    """Keys that say how to read the file show what it is; otherwise its columns do."""
    if "periods.file" in overrides:
        return False
    given = {".".join(key.split(".")[:2]) for key in overrides}
    ways_to_read = *TableKeys.model_fields, "ignore"
    if any(f"periods.{key}" in given for key in ways_to_read):
        return True
    if "agents.file" not in given and given & {"agents.sheet", "agents.columns", "agents.points"}:
        return False
    with diverted_warnings():
        return is_trace(replace(file, reading=flags))


def _path_of(key: str) -> list[str]:
    """The parts of a dotted key, as the settings spell them."""
    if key.startswith("sweep."):  # The keys of [sweep] have dots of their own.
        return key.split(".", 1)
    *section, last = key.split(".", MAX_NESTING)
    if _AGENT_SECTION.fullmatch(".".join(section)):
        last = SHORT_NAMES.get(last, last)
    return [*section, last]


def _named_files(settings: Settings) -> Iterator[tuple[str, str]]:
    for key, group in settings.groups().items():
        if group.file:
            yield f"{key}.file", group.file
        if group.points:
            yield f"{key}.points", group.points
    if settings.periods.file:
        yield "periods.file", settings.periods.file
    if settings.resource.channel:
        yield "resource.channel", settings.resource.channel
    if (network := settings.resource.network) and not network.startswith(TOPOHUB):
        yield "resource.network", network
    if settings.resource.demands:
        yield "resource.demands", settings.resource.demands
    if (rebate := settings.mechanism.rebate) and names_a_file(rebate):
        yield "mechanism.rebate", rebate


def _find(name: str, folders: Sequence[Path]) -> InputFile:
    # A scenario written on Windows should run anywhere.
    paths = [
        folder / spelling for folder in folders for spelling in (name, name.replace("\\", "/"))
    ]
    return read_file(next(filter(os.path.exists, paths), paths[0]))


def _with_defaults(settings: Settings) -> dict[str, Any]:
    data = settings.model_dump(exclude_none=True)
    if settings.resource.network:
        data["resource"].setdefault("duplex", True)
    elif not settings.resource.capacities:
        if not settings.periods.file:  # A trace may give the capacity.
            data["resource"].setdefault("capacity", 1.0)
        # Only a pool is known without its agents, and a sweep may vary the mechanism.
        if not (settings.resource.channel or settings.sweep):
            with suppress(InputError), diverted_warnings():
                rebate = mechanism_of(settings.mechanism).default_rebate(Pool(1.0))
                if rebate != NoRebate.name:
                    data["mechanism"].setdefault("rebate", rebate)
    if "count" in data["agents"]:
        data["agents"] = drawn_defaults(settings.agents) | data["agents"]
    elif "file" not in data["agents"]:
        data["agents"].setdefault("shape", DEFAULT_DRAW["shape"])
    for section in {"agents", "resource"} & settings.sweep.keys():
        if isinstance(settings.sweep[section], list):  # Each of its tables may have other defaults.
            data[section] = getattr(settings, section).model_dump(exclude_none=True)
    data["labels"] = settings.labels.model_dump(exclude_defaults=True)
    data["events"] = [event.model_dump(exclude_defaults=True) for event in settings.events]
    return {key: value for key, value in data.items() if value not in ([], {})}
