"""The `sweep` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import (
    ColumnOption,
    EncodingOption,
    JsonOption,
    SeedOption,
    SetOption,
    SheetOption,
    TableFlags,
    recipe_of,
)
from .saving import FigureFormat, FigureFormatOption

if TYPE_CHECKING:
    from bidshare.simulator.inputs.recipe import Recipe
    from bidshare.simulator.sweeps.outcome import Sweep

_MOST_COLUMNS = 6
_NOTES = {
    "efficiency": "Each figure is a mean over the replicates, ± half its 95% interval.",
    "agents keep": "Agents keep: efficiency after the surplus, which the planner keeps.",
    "losers": "Losers: how many agents are worse off than under the baseline.",
}


def sweep(
    study: Annotated[
        str,
        typer.Argument(metavar="STUDY", help="A scenario with a [sweep] table: a name or a file."),
    ],
    out: Annotated[
        Path,
        typer.Option(
            "--out", metavar="DIR", help="Keep the runs, means, figures and report.html here."
        ),
    ],
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Local processes. The default is one per core."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    assignments: SetOption = None,
    seed: SeedOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    figure_format: FigureFormatOption = FigureFormat.png,
    as_json: JsonOption = False,
) -> None:
    """Run a grid of scenarios, with replicates. The same command resumes."""
    from bidshare.mechanisms import SolveError
    from bidshare.simulator.sweeps import running
    from bidshare.simulator.sweeps.executors.processes import available_cores
    from bidshare.simulator.sweeps.store import JOURNAL

    from . import terminal

    recipe = recipe_of(study, assignments, seed, TableFlags(encoding, sheet, columns))
    pinned = [text.partition("=")[0].strip().replace('"', "") for text in assignments or []]
    if seed is not None:
        pinned.append("seed")
    try:
        outcome = running.sweep(
            recipe,
            _grid(recipe, pinned),
            out=out,
            workers=workers or (available_cores() if scheduler is None else 1),
            scheduler=scheduler,
            figure_format=figure_format.value,
        )
    except (KeyboardInterrupt, OSError, SolveError):
        if (out / JOURNAL).exists():
            terminal.note(f"The finished runs are kept in {out}, and the same command resumes.")
        raise
    if as_json:
        terminal.show_json(_document(outcome))
    else:
        _show(outcome, out)
    if outcome.runs["error"].notna().all():
        raise SolveError(f"every run failed. The causes are in {out / 'runs.csv'}.")


def _grid(recipe: "Recipe", pinned: list[str]) -> dict[str, Any]:
    """The study's grid, less the keys to which the command line gives one value."""
    from bidshare.simulator.sweeps.axes import flattened

    return {key: values for key, values in flattened(recipe.settings.sweep) if key not in pinned}


def _document(outcome: "Sweep") -> dict[str, Any]:
    from bidshare.simulator.output.findings import Findings
    from bidshare.simulator.sweeps.store import FORMAT

    runs = outcome.runs
    return {
        "format": FORMAT,
        "keys": list(outcome.keys),
        "runs": len(runs),
        "converged": int((runs["status"] == "converged").sum()),
        "failures": int(runs["error"].count()),
        "warnings": list(outcome.warnings),
    } | Findings(tables={"means": outcome.means}).to_dict()["tables"]


def _show(outcome: "Sweep", out: Path) -> None:
    from bidshare.simulator.sweeps import summaries
    from bidshare.simulator.sweeps.means_text import means_table

    from .terminal import say, show_table
    from .views import show_saved

    if outcome.labels.title:
        say(outcome.labels.title, style="bold")
    say(summaries.setting(outcome), "", *summaries.story(outcome))
    table = means_table(outcome.runs, outcome.means, outcome.keys)
    for column in "rounds", "surplus":  # The report has room for them.
        if table.shape[1] > _MOST_COLUMNS:
            table = table.drop(columns=column, errors="ignore")
    show_table(table)
    notes = [note for column, note in _NOTES.items() if column in table]
    say("", *notes, style="dim")
    show_saved(out)
