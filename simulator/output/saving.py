"""A result, or a comparison, as a folder of tables, figures and a report."""

import json
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from bidshare.mechanisms import InputError
from bidshare.mechanisms.support.progress import track
from bidshare.simulator import figures
from bidshare.simulator.figures.files import Picture, check_format, draw_files
from bidshare.simulator.inputs.recipe import Recipe
from bidshare.simulator.result import Result, document
from bidshare.simulator.scenario import Scenario, check_scenario
from bidshare.simulator.text import comparisons, decision, gains, summaries

from . import names, pages
from .findings import Findings, document_with
from .folder import Folder, check_folder, check_no_sweep, write_folder
from .json_text import json_bytes
from .tables import csv_bytes

Plots = Mapping[str, Callable[[], Figure]]

_TABLE_FILES = {
    "history": names.ROUNDS,
    "period_history": names.PERIODS,
    "agent_periods": names.AGENT_PERIODS,
    "links": "links.csv",
    "resources": "resources.csv",
    "ways": "ways.csv",
}


def save(
    results: Result | Sequence[Result],
    folder: Folder,
    *,
    recipe: Recipe | None = None,
    scenario: Scenario | None = None,
    findings: Findings | None = None,
    figure_format: str = "png",
) -> list[Path]:
    """Write a result, or a comparison, as a folder of tables, figures and a report.

    The files take the place of those that an earlier call wrote there. Either all are written,
    or none.

    Parameters
    ----------
    results
        One result, or a list of results to compare.
    folder
        Where to write. It is made if it is missing.
    recipe
        The scenario's settings, from `load_recipe`. With them the folder also holds the scenario,
        ready to run again.
    scenario
        What gave a single result. With it the report has each agent's statement.
    findings
        Sentences, tables and figures of your own, for the folder and the report.
    figure_format
        "png", "pdf" or "svg". The report shows the figures whichever you choose.

    Returns
    -------
    list of pathlib.Path
        The files that were written.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import save
    >>> result = simulate(Scenario([Power(4, 0.5), Power(3, 0.5)], mechanism="vcg"))
    >>> [path.name for path in save(result, "two", figure_format="svg") if path.suffix == ".svg"]
    ['allocation.svg', 'money.svg', 'gains.svg']
    """
    check_format(figure_format)
    _check_same_run(scenario, results)
    sources, inputs = (recipe.resolved(), recipe.input_paths()) if recipe else ({}, [])
    check_no_sweep(folder)
    check_folder(folder, sources, inputs)
    study = findings or Findings()
    with track("Saving the results"):
        if isinstance(results, Result):
            files, summary = _tables(results), json_bytes(document_with(results, findings))
            pictures = _add_study(files, _plots(results), study, figure_format)
            report = pages.result_page(results, study, pictures, recipe, scenario)
        else:
            files, summary = _compared_tables(results), json_bytes(map(document, results))
            pictures = _add_study(files, _compared_plots(results), study, figure_format)
            report = pages.comparison_page(results, study, pictures, recipe)
        # The summary goes in last, so a folder that has one is complete.
        files |= sources | {"report.html": report, names.SUMMARY: summary}
        return write_folder(folder, files, inputs)


def _check_same_run(scenario: Scenario | None, results: Result | Sequence[Result]) -> None:
    if scenario is None or not isinstance(results, Result):
        return
    check_scenario(scenario)
    *_, (agents, _) = scenario.stages().values()
    has_same_agents = list(agents.names) == list(results.columns["outcomes"]["name"])
    if results.mechanism != scenario.mechanism.name or not (has_same_agents or scenario.changes):
        raise InputError(
            "the scenario has other agents or another mechanism than the result. Give the one "
            "that was run, or none."
        )


def _tables(result: Result) -> dict[str, bytes]:
    outcomes = result.outcomes
    if "route" in outcomes:
        routes = [json.dumps(route, ensure_ascii=False) for route in outcomes["route"]]
        outcomes = outcomes.assign(route=routes)
    tables = {"outcomes.csv": outcomes}
    if result.history_interval:
        tables[names.AGENT_HISTORY] = result.agent_history
    for key, name in _TABLE_FILES.items():
        if result.columns.get(key):
            tables[name] = pd.DataFrame(result.columns[key])
    return {name: csv_bytes(table) for name, table in tables.items()}


def _compared_tables(results: Sequence[Result]) -> dict[str, bytes]:
    if not results:
        raise InputError("there are no results to save. Give at least one.")
    files = {"comparison.csv": csv_bytes(pd.DataFrame(result.scalars() for result in results))}
    if left_out := comparisons.left_out(results):
        files[names.LEFT_OUT] = csv_bytes(
            pd.DataFrame(left_out.items(), columns=["rules", "reason"])
        )
    for place, result in enumerate(results, 1):
        subfolder = names.subfolder(place, result.mechanism, result.rebate)
        files |= {f"{subfolder}/{name}": data for name, data in _tables(result).items()}
    return files


def _plots(result: Result) -> Plots:
    plots: dict[str, Callable[[Result], Figure]] = {"allocation": figures.plot_allocation}
    if "links" in result.columns:
        plots["network"] = figures.plot_network
    if "resources" in result.columns:
        plots["resources"] = figures.plot_resources
    # Credits and values have no common scale to be drawn on.
    if summaries.has_money(result) and "balance" not in result.columns["outcomes"]:
        plots["money"] = figures.plot_money
    if result.periods:
        plots["periods"] = figures.plot_periods
    elif summaries.has_bids(result):
        plots |= {"convergence": figures.plot_convergence, "bids": figures.plot_bids}
    bound = {name: partial(plot, result) for name, plot in plots.items()}
    if gains.have_one_baseline([result]) and not gains.is_baseline(result):
        bound["gains"] = partial(figures.plot_gains, [result])
    return bound


def _compared_plots(results: Sequence[Result]) -> Plots:
    plots = {"comparison": partial(figures.plot_comparison, results)}
    if gains.have_same_agents(results):
        plots["gains"] = partial(figures.plot_gains, results)
    if chosen := decision.proposed(results):
        plots["allocation"] = partial(figures.plot_allocation, chosen)
        if chosen.periods:
            plots["periods"] = partial(figures.plot_periods, chosen)
    return plots


def _add_study(
    files: dict[str, bytes], plots: Plots, study: Findings, figure_format: str
) -> dict[str, Picture]:
    """Add the study's tables and all figures to `files`; return the figures, the study's first."""
    for title, table in study.tables.items():
        files[names.unused(title, ".csv", files)] = csv_bytes(table)
    added: dict[str, Callable[[], Figure]] = {}
    for title, plot in study.figures.items():
        added[names.unused(title, "", {*plots, *added})] = plot
    drawn, pictures = draw_files({**added, **plots}, figure_format)
    files |= drawn
    return pictures
