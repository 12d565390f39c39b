"""A finished sweep as tables, figures, a report, and a scenario file that repeats it."""

from functools import partial
from pathlib import Path
from typing import Any

from bidshare.mechanisms.support.errors import listed
from bidshare.mechanisms.support.progress import track
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.output.folder import check_folder, write_folder
from bidshare.simulator.output.tables import csv_bytes

from . import summaries
from .means import varies_resource
from .means_text import means_table
from .outcome import Sweep
from .plan import Plan
from .store import RUNS, is_saved_scenario
from .subjects import SCENARIO_FILE, RecipeSubject

_MEANS, _REPORT = "means.csv", "report.html"
_PLOTTED = ("welfare", "efficiency", "net_efficiency", "surplus", "rounds", "losers")


def check(folder: Path, plan: Plan, figure_format: str) -> None:
    """Fail before the runs if the output cannot be written, or would replace an input."""
    from bidshare.simulator.figures.files import check_format

    check_format(figure_format)
    _, inputs = _portable(plan)
    tables = dict.fromkeys([RUNS, _MEANS, _REPORT], b"")
    check_folder(folder, inputs | tables, _inputs(plan, folder))


def save_scenario(folder: Path, plan: Plan) -> None:
    """Before the first run, so that a sweep that is cut short can resume from its folder alone."""
    _, inputs = _portable(plan)
    if inputs and not (folder / SCENARIO_FILE).exists():
        write_folder(folder, inputs, _inputs(plan, folder))


def save(outcome: Sweep, folder: Path, plan: Plan, figure_format: str) -> None:
    from bidshare.simulator.figures.files import draw_files
    from bidshare.simulator.output.report import page

    recipe, inputs = _portable(plan)
    with track("Saving the sweep"):
        known = [key for key in _PLOTTED if outcome.runs[key].count()]
        if "welfare" in known and not varies_resource(outcome.keys):
            known.remove("welfare")
        plots = {key: partial(outcome.plot, key) for key in (*known, *outcome.measures)}
        figures, pictures = draw_files(plots, figure_format)
        means = means_table(outcome.runs, outcome.means, outcome.keys, outcome.measures)
        tables = {"Means, with 95% intervals": means}
        if len(errors := summaries.error_table(outcome)):
            tables["Failed runs"] = errors
        report = page(
            outcome.labels.title
            or f"A sweep of {recipe.path.stem if recipe else plan.subject.name}",
            [*summaries.story(outcome), *_about_own_parts(plan)],
            pictures,
            tables,
            recipe,
            setting=summaries.setting(outcome),
            warnings=outcome.warnings,
            sound=bool((outcome.runs["status"] == "converged").all()),
        )
        files = inputs | figures
        files |= {_MEANS: csv_bytes(outcome.means), _REPORT: report, RUNS: csv_bytes(outcome.runs)}
        write_folder(folder, files, _inputs(plan, folder))


def _inputs(plan: Plan, folder: Path) -> list[Path]:
    """What no output may replace. The folder's own scenario file is brought up to date."""
    return [path for path in plan.input_paths() if not is_saved_scenario(path, folder)]


def _about_own_parts(plan: Plan) -> list[str]:
    if not (names := [*plan.own_parts, *plan.additions.open().names()]):
        return []
    return [
        f"These runs use code that is not part of bidshare: {listed(names)}. This "
        "folder does not hold it, so keep that code to repeat or extend them."
    ]


def _portable(plan: Plan) -> tuple[Recipe | None, dict[str, bytes]]:
    """The recipe with the grid that ran, and the files that repeat it, by their paths."""
    if not isinstance(plan.subject, RecipeSubject):
        return None, {}
    home = plan.subject.home
    copies: dict[str, bytes] = {}

    def moved(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: moved(item) for key, item in value.items()}
        if isinstance(value, list):
            return [moved(item) for item in value]
        file = plan.subject.files.get(str(home / str(value).replace("\\", "/")))
        if file is None:
            return value
        copy = f"inputs/swept/{Path(file.name).name}"
        if copies.get(copy, file.data) != file.data:
            copy = f"inputs/swept/{len(copies)}-{Path(file.name).name}"
        copies[copy] = file.data
        return copy

    table = {"seed": plan.seeds} if plan.seeds_are_listed else {"replicates": len(plan.seeds)}
    grid = {axis.key: moved(axis.values) for axis in plan.axes}
    recipe = plan.subject.to_save(plan.axes, table | grid)
    return recipe, recipe.resolved() | copies
