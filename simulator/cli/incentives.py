"""The command `incentives`."""

from typing import Annotated

import typer

from .options import (
    CapacityOption,
    ColumnOption,
    EncodingOption,
    JsonOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    SheetOption,
    TableFlags,
    recipe_of,
)

_MOST_SHOWN = 5


def incentives(
    scenario: ScenarioArgument,
    cartel: Annotated[int, typer.Option(metavar="K", help="The most members of a cartel.")] = 2,
    names: Annotated[int, typer.Option(metavar="M", help="The most names of one agent.")] = 2,
    assignments: SetOption = None,
    capacity: CapacityOption = None,
    seed: SeedOption = None,
    encoding: EncodingOption = None,
    sheet: SheetOption = None,
    columns: ColumnOption = None,
    as_json: JsonOption = False,
) -> None:
    """Find what cartels and false names gain from the equilibrium."""
    from bidshare.mechanisms.support.errors import located
    from bidshare.simulator.manipulation import study
    from bidshare.simulator.text import incentives as words

    from . import terminal

    recipe = recipe_of(scenario, assignments, seed, TableFlags(encoding, sheet, columns), capacity)
    built = recipe.build()
    with located(recipe.name):
        found = study.incentives(built, cartel=cartel, names=names)
    if as_json:
        terminal.show_json(found.to_dict())
        return
    run = found.equilibrium
    terminal.say(f"At this equilibrium of {run.label}, no agent gains by another bid of its own.")
    for describe, table, tried_all in (
        (words.about_cartels, found.cartels, found.tried_every_cartel),
        (words.about_false_names, found.false_names, found.tried_every_agent),
    ):
        for sentence in describe(table, tried_all, run.efficiency):
            terminal.say("", sentence)
        if (table["gain"] > 0).any():
            terminal.show_table(words.gainers(table.head(_MOST_SHOWN)))
    terminal.say("", f"{words.KEY} --json gives every row.", style="dim")
