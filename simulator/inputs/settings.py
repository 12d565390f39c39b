"""The keys of a scenario file and their types. The objects that they become check the ranges.

A new key defaults to None, so that a stored sweep is still the same study.
"""

import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.errors import suggestion
from bidshare.simulator.dynamics import Dynamics
from bidshare.simulator.trace import Money

from .files import SHORT_NAMES, quoted
from .quantities import split_quantity

FORMAT = 1


def _checked_quantity(given: Any) -> Any:
    if isinstance(given, str):
        split_quantity(given)
    return given


Quantity = Annotated[float | str, AfterValidator(_checked_quantity)]
"""A number, or text such as "16Gi", which stays text until the tables have shown their unit."""
_OneOrMore = BeforeValidator(lambda given: given if isinstance(given, list) else [given])
Names = Annotated[list[str], _OneOrMore, Field(min_length=1)]
PerResource = Annotated[dict[str, Quantity], Field(min_length=1)]
# On the command line, nobody puts quotes around the sheet called 2024.
Title = Annotated[str, BeforeValidator(lambda given: str(given) if type(given) is int else given)]
Beyond = Literal["extend", "flat"]
Limit = Annotated[
    float | str | None,
    AfterValidator(lambda given: given if given == "none" else _checked_quantity(given)),
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class TableKeys(Section):
    """How to read the tables that a section names."""

    encoding: str | None = None
    sheet: Title | None = None
    columns: dict[str, Title] | None = None


class LimitKeys(Section):
    """A section that takes `min` and `max` for `minimum` and `maximum`."""

    @model_validator(mode="before")
    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for short, long in SHORT_NAMES.items():
            if short in given and long in given:
                raise ValueError(f"has both {short} and {long}. Keep one")
        return {SHORT_NAMES.get(key, key): value for key, value in given.items()}


class LinkChange(Section):
    source: str | int
    target: str | int
    capacity: Quantity


class ResourceKeys(TableKeys):
    capacity: Quantity | None = None
    capacities: PerResource | None = None
    network: str | None = None
    default_capacity: Quantity | None = None
    capacity_by: str | None = None
    directed: bool | None = None
    duplex: bool | None = None
    route_by: str | None = None
    demands: str | None = None
    demands_sheet: Title | None = None
    paths: int | None = None
    links: Annotated[list[LinkChange], _OneOrMore] | None = None
    channel: str | None = None
    channel_unit: Literal["rate", "cqi", "snr-db"] | None = None
    substitutes: bool | None = None


class Group(TableKeys, LimitKeys):
    """Agents from a table, or drawn. A key of the type `Any` is a number or a distribution."""

    file: str | None = None
    ignore: Annotated[list[Title], _OneOrMore] | None = None
    points: str | None = None
    points_sheet: Title | None = None
    beyond: Beyond | None = None
    count: int | None = None
    name: str | None = None
    family: Names | None = None
    weight: Any = None
    shape: Any = None
    strategy: Names | None = None
    start: Any = None
    minimum: Any = None
    maximum: Any = None
    budget: Any = None
    uses: dict[str, Any] | None = None
    source: str | int | None = None
    target: str | int | None = None
    shares: Any = None
    parent: Title | None = None
    demand: Any = None
    demand_factor: float | None = None
    units: Any = None

    @property
    def gives_agents(self) -> bool:
        """Whether it names a table or draws agents, and does not only describe others."""
        return bool(self.file) or self.count is not None or self.name is not None


class PeriodKeys(TableKeys):
    file: str | None = None
    ignore: Annotated[list[Title], _OneOrMore] | None = None
    day_first: bool | None = None
    urgency: Any = None
    money: Money | None = None
    horizon: float | None = None
    rounds: int | None = None


class MechanismKeys(Section):
    """Any further key is an option of the mechanism, and is checked against what it declares."""

    model_config = ConfigDict(extra="allow")

    kind: str = "ssvcg"
    alpha: float = 0.5
    rebate: str | None = None
    rebate_options: dict[str, Any] | None = None

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}


class BaselineKeys(Section):
    """Any further key is an option of the rule."""

    model_config = ConfigDict(extra="allow")

    kind: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        return self.model_extra or {}


class DynamicsKeys(Section):
    strategy: str = "best-response"
    strategy_options: dict[str, Any] | None = None
    schedule: str = Dynamics.schedule
    step: Any = Dynamics.step
    max_rounds: int = Dynamics.max_rounds
    tolerance: float = Dynamics.tolerance
    history: Any = Dynamics.history
    compiled: Any = Dynamics.compiled
    delay: int | None = None
    noise: float | None = None
    bids: Any = None


class LabelKeys(Section):
    title: str = ""
    amount: str = ""
    value: str = ""
    assumptions: Annotated[list[str], _OneOrMore] | None = None


class AgentChange(LimitKeys):
    name: str
    family: str | None = None
    weight: float | None = None
    shape: float | None = None
    minimum: Limit = None
    maximum: Limit = None
    budget: float | Literal["none"] | None = None
    shares: float | None = None
    demand: Limit = None
    current: Quantity | None = None
    uses: PerResource | None = None


class Event(Section):
    round: int
    capacity: Quantity | None = None
    capacities: PerResource | None = None
    capacity_factor: float | None = None
    links: Annotated[list[LinkChange], _OneOrMore] | None = None
    leave: Annotated[list[str], _OneOrMore] = []
    join: Annotated[list[Group], _OneOrMore] = []
    change: Annotated[list[AgentChange], _OneOrMore] = []


class Settings(Section):
    format: int = FORMAT
    seed: int = 0
    labels: LabelKeys = LabelKeys()
    resource: ResourceKeys = ResourceKeys()
    agents: Group = Group()
    periods: PeriodKeys = PeriodKeys()
    mechanism: MechanismKeys = MechanismKeys()
    baseline: BaselineKeys = BaselineKeys()
    dynamics: DynamicsKeys = DynamicsKeys()
    events: Annotated[list[Event], _OneOrMore] = []
    sweep: dict[str, Any] = {}

    def groups(self) -> dict[str, Group]:
        """The first agents and each group that joins, by their keys."""
        groups = {"agents": self.agents}
        for index, event in enumerate(self.events):
            groups |= {f"events.{index}.join.{i}": group for i, group in enumerate(event.join)}
        return groups


def checked_settings(data: Mapping[str, Any]) -> Settings:
    """The settings in a scenario file's content."""
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(
            f"format is {data['format']}, but this bidshare reads up to {FORMAT}. Upgrade bidshare."
        )
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, and the misspelling is the cause.
        first = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        raise InputError(_explained(first)) from None


def with_value(data: Any, path: list[str], value: Any) -> Any:
    """A copy of nested settings with one value replaced; None removes a key."""
    if not path:
        return value
    key, rest = path[0], path[1:]
    if isinstance(data, list):
        if not (key.isdecimal() and len(key) < 9 and int(key) < len(data)):
            raise InputError(
                f"{quoted(key)} is not a place in a list of {len(data)}. Count from 0."
            )
        return [with_value(x, rest, value) if i == int(key) else x for i, x in enumerate(data)]
    table = data if isinstance(data, dict) else {}
    changed = table | {key: with_value(table.get(key), rest, value)}
    return {key: item for key, item in changed.items() if item is not None}


_SECTION_KEYS = {
    name: list(getattr(field.annotation, "model_fields", ()))
    for name, field in Settings.model_fields.items()
}
WANTED = {
    "int_type": "a whole number, without quotes or a decimal point",
    "float_type": "a number, with no quotes, commas or unit",
    "finite_number": "a finite number",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "too_short": "at least one entry",
}


def _explained(fault: Mapping[str, Any]) -> str:
    path = [str(part) for part in fault["loc"] if part not in ("str", "int", "float")]
    key = ".".join(path)
    if fault["type"] == "missing":
        return f"{key} is missing. Add it."
    if fault["type"] == "value_error":
        return f"{key} {str(fault['ctx']['error']).removesuffix('.')}."
    if fault["type"] == "literal_error":
        return f"{key} is {quoted(fault['input'])}, but it must be {fault['ctx']['expected']}."
    if fault["type"] != "extra_forbidden":
        inner = _SECTION_KEYS.get(key)
        example = f", such as {key}.{inner[0]}" if inner else ""
        wanted = WANTED.get(fault["type"], f"a table of keys{example}")
        return f"{key} is {quoted(fault['input'])}, but it must be {wanted}."
    section: Any = Settings
    for part in path[:-1]:
        if not part.isdecimal():
            section = section.model_fields[part].annotation
            while inner_types := get_args(section):  # As in list[Event] | None.
                section = inner_types[0]
    is_misspelt = difflib.get_close_matches(path[-1][:100], section.model_fields, cutoff=0.75)
    elsewhere = None if is_misspelt else proper_place(path[-1])
    cure = elsewhere or suggestion(path[-1], section.model_fields)
    return f"there is no key {quoted(key)}. {cure}"


def proper_place(key: str) -> str | None:
    """The cure for a key that exists, but in another section."""
    if key in Settings.model_fields:
        return f"Put {key} at the top, before any [section]."
    homes = [name for name, keys in _SECTION_KEYS.items() if key in keys]
    return f"Did you mean '{homes[0]}.{key}'?" if homes else None
