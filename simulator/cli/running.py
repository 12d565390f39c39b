"""The commands that let agents bid: `run`, `compare` and `equilibria`."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .failures import guarded
from .options import (
    CapacityOption,
    ColumnOption,
    EncodingOption,
    JsonOption,
    OutOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SheetOption,
    TableFlags,
    recipe_of,
)
from .saving import Destination, FigureFormat, FigureFormatOption

if TYPE_CHECKING:
    from bidshare.simulator.inputs.recipe import Recipe
    from bidshare.simulator.output.findings import Findings
    from bidshare.simulator.result import Result

Study = Callable[["Recipe", "Result"], "Findings"]


def run(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    capacity: CapacityOption = None,
    seed: SeedOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    out: OutOption = None,
    figure_format: FigureFormatOption = FigureFormat.png,
    as_json: JsonOption = False,
) -> None:
    """Let the agents bid until they settle, and report the outcome."""
    from bidshare.simulator.inputs.recipe import built_in

    study = getattr(built_in(scenario), "study", None)
    _run(
        recipe_of(scenario, assignments, seed, TableFlags(encoding, sheet, columns), capacity),
        study,
        Destination(out, figure_format),
        as_json,
    )


def run_as_script(scenario: Path, study: Study | None = None) -> None:
    """Give a scenario's script the flags of `bidshare run`, and run it.

    Its output goes to results/NAME unless `--out` says otherwise. Call it under
    `if __name__ == "__main__":`, as the built-in scenarios do; `bidshare init` copies one.

    Parameters
    ----------
    scenario
        The scenario file.
    study
        A function of the recipe and the run's result, which returns further `Findings`.
    """

    def script(
        assignments: SetOption = None,
        capacity: CapacityOption = None,
        seed: SeedOption = None,
        encoding: EncodingOption = None,
        sheet: SheetOption = None,
        columns: ColumnOption = None,
        out: OutOption = None,
        figure_format: FigureFormatOption = FigureFormat.png,
        as_json: JsonOption = False,
    ) -> None:
        """Run this scenario, and write its tables and figures."""
        folder = out or Path("results", scenario.stem.replace("_", "-"))
        _run(
            recipe_of(
                str(scenario), assignments, seed, TableFlags(encoding, sheet, columns), capacity
            ),
            study,
            Destination(folder, figure_format),
            as_json,
        )

    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(guarded(script))
    app()


def compare(
    scenario: ScenarioArgument,
    assignments: SetOption = None,
    capacity: CapacityOption = None,
    seed: SeedOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    out: OutOption = None,
    figure_format: FigureFormatOption = FigureFormat.png,
    as_json: JsonOption = False,
    all_mechanisms: Annotated[
        bool, typer.Option("--all", help="Add every other mechanism that applies.")
    ] = False,
    details: Annotated[
        bool,
        typer.Option("--details", help="Also show how each run ended, and each worst case."),
    ] = False,
) -> None:
    """Rank the rules for these agents against today's, and say which to adopt."""
    from bidshare.mechanisms.support.errors import located
    from bidshare.mechanisms.support.warning import screened_warnings
    from bidshare.simulator import comparison
    from bidshare.simulator.inputs.recipe import for_comparison
    from bidshare.simulator.result import document
    from bidshare.simulator.text.comparisons import BLUFFS

    from . import terminal, views

    recipe = recipe_of(scenario, assignments, seed, TableFlags(encoding, sheet, columns), capacity)
    recipe = for_comparison(recipe)
    built, destination = recipe.build(), Destination(out, figure_format)
    destination.check()
    # The table marks each rule that is open to bluffs.
    with (
        located(recipe.name),
        screened_warnings(lambda text: as_json or details or BLUFFS not in text),
    ):
        results = comparison.compare(
            built, alpha=recipe.settings.mechanism.alpha, all_mechanisms=all_mechanisms
        )
    destination.save(results, recipe)
    if as_json:
        terminal.show_json(map(document, results))
    else:
        views.show_comparison(results, details)
        hints = {"--all for every rule": all_mechanisms, "--details for the theory": details}
        if untried := [hint for hint, is_given in hints.items() if not is_given]:
            terminal.say(f"Add {', and '.join(untried)}.", style="dim")
        views.show_saved(out)


def equilibria(
    scenario: ScenarioArgument,
    starts: Annotated[int, typer.Option(help="How many sets of first bids to try.")] = 50,
    assignments: SetOption = None,
    capacity: CapacityOption = None,
    seed: SeedOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    as_json: JsonOption = False,
) -> None:
    """List the distinct equilibria that are reached from many starts."""
    from bidshare.mechanisms.support.errors import located
    from bidshare.simulator.equilibrium import find_equilibria
    from bidshare.simulator.result import FORMAT

    from . import terminal, views

    built = recipe_of(
        scenario, assignments, seed, TableFlags(encoding, sheet, columns), capacity
    ).build()
    with located(scenario):
        found = find_equilibria(built, starts)
    names = list(built.stages()[1][0].names)
    if as_json:
        lists = {key: [row.tolist() for row in found[key]] for key in ("bids", "allocation")}
        rows = found.assign(**lists).to_dict("records")
        terminal.show_json({"format": FORMAT, "starts": starts, "names": names, "equilibria": rows})
    else:
        views.show_equilibria(found, names, starts)


def _run(recipe: "Recipe", study: Study | None, destination: Destination, as_json: bool) -> None:
    from bidshare.mechanisms.support.errors import located
    from bidshare.simulator.output.findings import document_with
    from bidshare.simulator.runs import simulate

    from . import terminal, views

    scenario = recipe.build()
    destination.check()
    with located(recipe.name):
        result = simulate(scenario)
    findings = study(recipe, result) if study else None
    destination.save(result, recipe, scenario, findings)
    if as_json:
        terminal.show_json(document_with(result, findings))
    else:
        views.show_result(result)
        if findings:
            views.show_findings(findings)
        views.show_saved(destination.folder)
