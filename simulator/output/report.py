"""One self-contained HTML page: the verdict, then sections, then how to repeat the work."""

import base64
import platform
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata, resources
from typing import Any

import jinja2
import pandas as pd

from bidshare.mechanisms.support.notebook import numeric_columns
from bidshare.simulator.figures.files import Picture, shown_width
from bidshare.simulator.figures.lettering import width
from bidshare.simulator.formatting.numbers import cut
from bidshare.simulator.formatting.tables import text_of
from bidshare.simulator.inputs.recipe import Recipe

MOST_ROWS = 60
"""A longer table is cut, and the page says so."""

_LONGEST_SCENARIO = 20_000
_PACKAGES = ("bidshare", "mesa", "numpy", "scipy", "numba", "highspy", "networkx", "pandas")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@dataclass(frozen=True)
class Section:
    """A part of a page, in the order of these fields. One with nothing in it is left out."""

    heading: str
    lines: Sequence[str] = ()
    points: Sequence[str] = ()
    """Sentences to show as a list."""

    figures: Mapping[str, Picture] = field(default_factory=dict)
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By their headings, which may be empty."""

    terms: Mapping[str, str] = field(default_factory=dict)
    """Names, each with its explanation."""

    warnings: Sequence[str] = ()


def page(
    title: str,
    lead: Sequence[str],
    figures: Mapping[str, Picture],
    tables: Mapping[str, pd.DataFrame],
    recipe: Recipe | None,
    *,
    setting: str = "",
    warnings: Sequence[str] = (),
    seed: int | None = None,
    sound: bool = True,
) -> bytes:
    """A `report` that has only figures and then tables."""
    sections = [Section("Figures", figures=figures), Section("Tables", tables=tables)]
    return report(title, setting, lead, warnings, sections, recipe, seed=seed, sound=sound)


def report(
    title: str,
    setting: str,
    lead: Sequence[str],
    warnings: Sequence[str],
    sections: Sequence[Section],
    recipe: Recipe | None = None,
    *,
    seed: int | None = None,
    sound: bool = True,
) -> bytes:
    """The page in UTF-8. All text is shown as it stands, never as markup.

    The first line of `lead` is the verdict, set off as a caution unless the work is `sound`.
    """
    scenario = recipe.resolved()["scenario.toml"].decode() if recipe else ""
    html = _template().render(
        title=title,
        setting=setting,
        lead=lead,
        sound=sound,
        warnings=warnings,
        sections=[_filled(section) for section in sections if _has_content(section)],
        scenario=cut(scenario, _LONGEST_SCENARIO),
        seed=recipe.settings.seed if seed is None and recipe else seed,
        versions=_versions(),
        width=width,
    )
    return _CONTROL.sub("\N{REPLACEMENT CHARACTER}", html).encode()


def first_rows(table: pd.DataFrame, total: int) -> pd.DataFrame:
    """Mark a table as the first rows of so many, so that the rest need not be built."""
    table.attrs["rows"] = total
    return table


def explained(table: pd.DataFrame, *lines: str) -> pd.DataFrame:
    """Give a table sentences that say how to read it."""
    table.attrs["key"] = " ".join(lines)
    return table


def _has_content(section: Section) -> bool:
    return any(part for name, part in vars(section).items() if name != "heading")


def _filled(section: Section) -> dict[str, Any]:
    return vars(section) | {
        "figures": [_figure(name, picture) for name, picture in section.figures.items()],
        "tables": [_table(name, table) for name, table in section.tables.items()],
    }


def _figure(name: str, picture: Picture) -> dict[str, Any]:
    wide, narrow = (base64.b64encode(png or b"").decode() for png in picture)
    return {
        "heading": _heading(name),
        "width": shown_width(picture.wide),
        "wide": wide,
        "narrow": narrow,
    }


def _table(name: str, table: pd.DataFrame) -> dict[str, Any]:
    header, rows = text_of(table.head(MOST_ROWS))
    total = table.attrs.get("rows", len(table))
    return {
        "heading": _heading(name),
        "key": table.attrs.get("key", ""),
        "header": header,
        "numeric": numeric_columns(header, rows),
        "rows": rows,
        "cut": f"The first {MOST_ROWS} of {total:,} rows." if total > MOST_ROWS else "",
    }


def _heading(name: str) -> str:
    """A file's name, such as "rounds-to-converge", as words; a phrase as it is."""
    phrase = name if " " in name else re.sub("[-_]", " ", name)
    return phrase[:1].upper() + phrase[1:]


@cache
def _template() -> jinja2.Template:
    source = resources.files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return jinja2.Template(
        source,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )


@cache
def _versions() -> dict[str, str]:
    versions = {}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions | {"Python": platform.python_version()}
