"""Arguments that several commands take."""

import tomllib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from bidshare.simulator.inputs.files import InputFile, Reading
    from bidshare.simulator.inputs.recipe import Recipe

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A built-in name (see `list`), a TOML file, a table of agents or a trace.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Override a key, as in mechanism.alpha=0.25. May repeat."
    ),
]
SeedOption = Annotated[int | None, typer.Option("--seed", min=0, help="The seed of every draw.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON value, for programs.")]
OutOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write tables, figures and report.html here."),
]
CapacityOption = Annotated[
    str | None,
    typer.Option(
        "--capacity", metavar="C", help="The amount to share, as 64 or 16Gi: resource.capacity."
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding", metavar="NAME", help="The tables' encoding, such as cp1250, if it is misread."
    ),
]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook to read.")
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="COLUMN=TITLE",
        help="A column's title in your table, as in name=Team. May repeat.",
    ),
]


@dataclass(frozen=True)
class TableFlags:
    """What --encoding, --sheet and --column say about the tables that a command reads."""

    encoding: str | None = None
    sheet: str | None = None
    columns: list[str] | None = None

    def file(self, path: Path) -> "InputFile":
        """The one table that a command is given."""
        from bidshare.simulator.inputs.files import read_file

        return replace(read_file(path), reading=self.reading())

    def reading(self) -> "Reading":
        """The flags as they hold for one table."""
        from bidshare.simulator.inputs.files import Reading

        return Reading(self.encoding, self.sheet, tuple(self._titles().items()))

    def keys(self, recipe: "Recipe") -> dict[str, str]:
        """The keys that the flags stand for, which depend on the files that a scenario names."""
        from bidshare.simulator.inputs.readings import table_keys

        return table_keys(recipe.files, self.encoding, self.sheet, self._titles())

    def _titles(self) -> dict[str, str]:
        from bidshare.mechanisms import InputError
        from bidshare.simulator.inputs.files import quoted

        titles = {}
        for text in self.columns or []:
            column, _, title = (part.strip() for part in text.partition("="))
            if not (column and title):
                raise InputError(
                    f"--column {quoted(text)}: write it as column=title, such as name=Team."
                )
            titles[column] = title
        return titles


def recipe_of(
    scenario: str,
    assignments: list[str] | None,
    seed: int | None,
    tables: TableFlags | None = None,
    capacity: float | str | None = None,
) -> "Recipe":
    """The scenario with the command line's overrides."""
    from bidshare.simulator.inputs.quantities import number_or_quantity
    from bidshare.simulator.inputs.recipe import read_recipe

    tables = tables or TableFlags()
    capacity = number_or_quantity(capacity) if isinstance(capacity, str) else capacity
    overrides = dict(map(assignment, assignments or []))
    flags = {"seed": seed, "resource.capacity": capacity}
    overrides |= {key: value for key, value in flags.items() if value is not None}
    recipe = read_recipe(scenario, overrides, tables.reading())
    keys = tables.keys(recipe)
    # --set names one file, so it wins over a flag that stands for all.
    return recipe.override({key: value for key, value in keys.items() if key not in overrides})


def assignment(text: str, flag: str = "--set") -> tuple[str, Any]:
    """The key and the value in KEY=VALUE. The value is TOML, or else plain text."""
    from bidshare.mechanisms import InputError
    from bidshare.simulator.inputs.files import quoted

    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        form = "section.key=value" if flag == "--set" else "name=value"
        raise InputError(f"{flag} {quoted(text)}: write it as {form}.")
    try:
        return key.replace('"', ""), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        if value.startswith(("[", "{")):
            raise InputError(
                f"{flag} {quoted(text)}: the value is not valid TOML. Put words in quotes, as in "
                """--set 'agents.family=["power", "log"]'."""
            ) from None
        return key.replace('"', ""), value or None
