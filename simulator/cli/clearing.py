"""The `clear` command."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import (
    ColumnOption,
    EncodingOption,
    JsonOption,
    SheetOption,
    TableFlags,
    assignment,
)

if TYPE_CHECKING:
    from bidshare.mechanisms import Mechanism, Pool
    from bidshare.simulator.clearing.one_round import ClearedRound
    from bidshare.simulator.inputs.population.bids import Bids

_MOST_STATEMENTS = 1000


def clear(
    bids: Annotated[
        Path,
        typer.Argument(
            metavar="BIDS",
            help="A table of name and bid, and perhaps min, max, shares, demand and budget.",
        ),
    ],
    capacity: Annotated[
        str, typer.Option(metavar="AMOUNT", help="What to share, such as 64 or 16Gi.")
    ],
    kind: Annotated[
        str, typer.Option("--mechanism", metavar="KIND", help="`bidshare list` names them.")
    ] = "ssvcg",
    alpha: Annotated[float, typer.Option(help="The surrogate is share^(1 - alpha).")] = 0.5,
    options: Annotated[
        list[str] | None,
        typer.Option(
            "--option",
            metavar="NAME=VALUE",
            help="Another option of the mechanism, as in reserve=0.1.",
        ),
    ] = None,
    rebate: Annotated[
        str | None,
        typer.Option(help="A rebate's name, or a design file.  [default: the mechanism's own]"),
    ] = None,
    baseline: Annotated[
        str | None,
        typer.Option(
            metavar="KIND",
            help="Today's rule, which sets the entitlements.  [default: current, or max-min]",
        ),
    ] = None,
    whole: Annotated[
        bool, typer.Option("--whole", help="Round to whole units, and settle at the price.")
    ] = False,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write the tables and report.html here."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Turn a table of bids into allocations, payments and rebates."""
    from bidshare.mechanisms import InputError
    from bidshare.mechanisms.support.errors import located
    from bidshare.mechanisms.support.warning import recorded_warnings
    from bidshare.simulator.clearing.one_round import ClearedRound
    from bidshare.simulator.inputs.assembly import names_a_file, rebate_of
    from bidshare.simulator.inputs.files import read_file
    from bidshare.simulator.inputs.population.bids import read_bids
    from bidshare.simulator.registry import MECHANISMS
    from bidshare.simulator.scenario import Scenario

    from . import terminal

    mechanism, inputs = _mechanism(kind, alpha, options or []), [bids]
    if out and out.suffix.lower() in (".csv", ".xlsx", ".json") and not out.is_dir():
        raise InputError(
            f"--out {out}: name a folder, such as {out.with_suffix('')}. It gets outcomes.csv, "
            "which a spreadsheet opens, summary.json and report.html."
        )
    noticed: list[str] = []
    with recorded_warnings(noticed):
        table = read_bids(TableFlags(encoding, sheet, columns).file(bids))
        pool = _pool(capacity, table)
    with located(str(bids)):
        scenario = Scenario(table.agents, pool)
    if baseline is not None:
        with located("--baseline"):
            scenario = replace(scenario, baseline=MECHANISMS.make(baseline))
    chosen = None
    if rebate is not None:
        inputs += [Path(rebate)] if names_a_file(rebate) else []
        with located("--rebate"):
            chosen = rebate_of(rebate, read_file(rebate) if names_a_file(rebate) else None)
    with located(f"--mechanism {kind}" if rebate is None else f"--rebate {rebate}"):
        cleared = ClearedRound(replace(scenario, mechanism=mechanism, rebate=chosen), table.bids)
    if whole:
        with located("--whole"):
            cleared.round_to_whole_units()
    outcome = cleared.outcome()
    outcome["warnings"] = [*noticed, *outcome["warnings"]]
    setting = _setting(outcome, bids, whole)
    if out:
        _save(outcome, cleared, setting, out, inputs)
    if as_json:
        terminal.show_json(outcome)
    else:
        _show(outcome, setting, out)


def _pool(capacity: str, table: "Bids") -> "Pool":
    from bidshare.mechanisms import Pool
    from bidshare.mechanisms.support.errors import located
    from bidshare.simulator.inputs.quantities import number_or_quantity, warn_of_scale

    given = number_or_quantity(capacity)
    size = table.units.key("--capacity", given)
    warn_of_scale("--capacity", given, size, "maximum or demand", table.agents.maximums)
    with located("--capacity"):
        return Pool(size)


def _mechanism(kind: str, alpha: float, assignments: list[str]) -> "Mechanism":
    from bidshare.mechanisms import InputError
    from bidshare.mechanisms.support.errors import located, suggestion
    from bidshare.simulator.inputs.parts import make_part
    from bidshare.simulator.registry import MECHANISMS

    with located("--mechanism"):
        declared = MECHANISMS.options(kind)
    options = dict(assignment(text, "--option") for text in assignments)
    for key in options:
        if key not in declared:
            cure = suggestion(key, declared) if declared else "It has none."
            raise InputError(f"--option {key}: {kind} has no such option. {cure}")
    alpha = options.pop("alpha", alpha)
    with located(f"--mechanism {kind}" if options or "alpha" not in declared else "--alpha"):
        mechanism: Mechanism = make_part(MECHANISMS, kind, options, "mechanism", alpha=alpha)
    if mechanism.takes == "valuations":
        raise InputError(
            f"--mechanism {kind}: {mechanism.title} takes whole valuations, and a table of bids "
            "has none. Use `bidshare run` with a table of agents, or choose 'ssvcg'."
        )
    return mechanism


def _setting(outcome: dict[str, Any], bids: Path, whole: bool) -> str:
    alpha = "" if outcome["alpha"] is None else f" (alpha = {outcome['alpha']:g})"
    return (
        f"The bids in {bids} share a capacity of {outcome['capacity']:,.6g} under "
        f"{outcome['label']}{alpha}{', in whole units' if whole else ''}."
    )


def _save(
    outcome: dict[str, Any], cleared: "ClearedRound", setting: str, out: Path, inputs: list[Path]
) -> None:
    import pandas as pd

    from bidshare.simulator.output.folder import check_no_sweep, write_folder
    from bidshare.simulator.output.json_text import json_bytes
    from bidshare.simulator.output.names import SUMMARY
    from bidshare.simulator.output.pages import clearing_page
    from bidshare.simulator.output.report import MOST_ROWS
    from bidshare.simulator.output.tables import csv_bytes

    check_no_sweep(out)
    statements = cleared.statements(_MOST_STATEMENTS)
    files = {"outcomes.csv": csv_bytes(pd.DataFrame(outcome["agents"]))}
    if statements is not None:
        files["statements.csv"] = csv_bytes(statements)
        statements = statements.head(MOST_ROWS)
    files["report.html"] = clearing_page(outcome, statements, setting)
    write_folder(out, files | {SUMMARY: json_bytes(outcome)}, inputs)


def _show(outcome: dict[str, Any], setting: str, out: Path | None) -> None:
    import pandas as pd

    from bidshare.simulator.formatting.rows import money_rows
    from bidshare.simulator.formatting.tables import with_units
    from bidshare.simulator.scenario import Labels

    from . import terminal

    terminal.say(setting)
    terminal.show_figures(money_rows(outcome))
    # A warning names those who are over budget.
    table = pd.DataFrame(outcome["agents"]).drop(columns="over_budget", errors="ignore")
    if "unused" in table and not table["unused"].any():
        table = table.drop(columns="unused")
    terminal.show_table(with_units(table, Labels()))
    if out:
        terminal.say("", f"Wrote the table to {out / 'outcomes.csv'}, and report.html beside it.")
        if outcome["price"] is not None and len(table) > _MOST_STATEMENTS:
            terminal.say(f"Only the {_MOST_STATEMENTS:,} who get the most have statements.")
