"""The mechanism, the options and the rebate of a cell, as the traits of its parts decide them."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from bidshare.mechanisms import InputError, Mechanism, NoRebate, Pool, Resource
from bidshare.mechanisms.rebates.scope import is_scalar_vcg
from bidshare.mechanisms.support.errors import suggestion
from bidshare.simulator.inputs.assembly import names_a_file
from bidshare.simulator.registry import MECHANISMS, REBATES, normal

PREFIX = "mechanism."
_NOT_OPTIONS = "kind", "rebate", "rebate_options"


def without_unused(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    """A cell's keys, without any option or rebate that its mechanism has no use for.

    Cells that differ only in those are then the same run. `base` is the subject's own mechanism.
    """
    table = _table(values, base)
    declared, kept = MECHANISMS.options(table["kind"]), dict(values)
    for option in _options_in(table):
        if option not in declared:
            kept[PREFIX + option] = None
    if "rebate" in table and not _suits(table["rebate"], mechanism := _made(table)):
        rebate_keys = [PREFIX + key for key in table if key.startswith("rebate_options")]
        # A balanced mechanism's own rebate is a part of the rule.
        paid = (
            mechanism.default_rebate(Pool())
            if mechanism and mechanism.is_balanced
            else NoRebate.name
        )
        kept |= dict.fromkeys(rebate_keys) | {PREFIX + "rebate": paid}
    return kept


def check_options(cells: Iterable[Mapping[str, Any]], base: Mapping[str, Any]) -> None:
    """Refuse a swept option that none of the grid's mechanisms has. Any of them accepts alpha."""
    swept, declared = dict[str, None](), {"alpha": None}
    for values in cells:
        swept |= dict.fromkeys(_options_in(_table(values, {})))
        declared |= dict.fromkeys(MECHANISMS.options(_table(values, base)["kind"]))
    for option in swept:
        if option not in declared:
            cure = suggestion(option, [*declared, "kind", "rebate"])
            raise InputError(f"no mechanism of the grid has the key 'mechanism.{option}'. {cure}")


def rules_label(
    own: Mapping[str, Any], base: Mapping[str, Any], resource: Resource, rebate_is_swept: bool
) -> str:
    """What one table of a swept `mechanism` is called, such as "SSVCG + linear (alpha = 0.3)"."""
    table = {**base, **own}
    label, mechanism = MECHANISMS.title(normal(table["kind"])), _made(table)
    if mechanism is not None and not rebate_is_swept:
        default = mechanism.default_rebate(resource)
        rebate = table.get("rebate") or default
        is_part_of_rule = mechanism.is_balanced and rebate == default
        if mechanism.is_balanced and rebate == NoRebate.name:
            label += ", no rebate"
        elif rebate != NoRebate.name and _suits(rebate, mechanism) and not is_part_of_rule:
            label += f" + {REBATES.title(rebate)}"
    options = ", ".join(f"{key} = {own[key]}" for key in own if key not in ("kind", "rebate"))
    return f"{label} ({options})" if options else label


def default_rebate(kind: str, resource: Resource) -> str | None:
    """The name of a mechanism's default rebate, where that can be known before a run."""
    mechanism = _made({"kind": kind})
    return None if mechanism is None else mechanism.default_rebate(resource)


def _table(values: Mapping[str, Any], base: Mapping[str, Any]) -> dict[str, Any]:
    own = {key.removeprefix(PREFIX): v for key, v in values.items() if key.startswith(PREFIX)}
    table = {key: value for key, value in {**base, **own}.items() if value is not None}
    for key in "kind", "rebate":
        if not isinstance(table.get(key, ""), str):
            raise InputError(f"mechanism.{key} is {table[key]!r}, but it must be a name.")
    return table


def _options_in(table: Mapping[str, Any]) -> list[str]:
    return [key for key in table if key.partition(".")[0] not in _NOT_OPTIONS]


def _made(table: Mapping[str, Any]) -> Mechanism | None:
    """The mechanism, to ask for its traits. A plugged-in function is left for a worker to call."""
    if isinstance(MECHANISMS.find(table["kind"]), type):
        for options in {key: table[key] for key in _options_in(table)}, {}:
            with suppress(InputError, TypeError, ValueError):  # Its runs will record the fault.
                return MECHANISMS.make(table["kind"], **options)
    return None


def _suits(rebate: str, mechanism: Mechanism | None) -> bool:
    if mechanism is None:
        return True
    try:
        return bool(REBATES.make(rebate).suits(mechanism))
    except InputError:
        # A design file is for a surrogate. A misspelt name is kept, to be refused.
        return is_scalar_vcg(mechanism) or not names_a_file(rebate)
