"""The `bidshare` command. Each command imports what it needs as it runs, so `--help` is instant."""

import gc
from collections.abc import Callable

import typer

from . import browsing, clearing, designing, incentives, running, serving, sweeping
from .failures import guarded
from .streams import tolerate_closed_streams

app = typer.Typer(
    name="bidshare",
    help="Share a divisible resource through one bid each: Kelly, VCG, and SSVCG with rebates."
    "\n\nStart with: bidshare run channel-sharing",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

_COMMANDS: dict[str, Callable[..., None]] = {
    "run": running.run,
    "compare": running.compare,
    "equilibria": running.equilibria,
    "incentives": incentives.incentives,
    "clear": clearing.clear,
    "design": designing.design,
    "audit": designing.audit,
    "sweep": sweeping.sweep,
    "dashboard": serving.dashboard,
    "list": browsing.list_scenarios,
    "init": browsing.init,
}
for name, command in _COMMANDS.items():
    app.command(name)(guarded(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"bidshare {version('bidshare')}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Show the version."
    ),
) -> None:
    pass


def main() -> None:
    """Run the command line in this process, with the arguments in `sys.argv`."""
    tolerate_closed_streams()
    # Importing Mesa and Numba makes very many long-lived objects. Sifting them for garbage, as
    # they load and again on the way out, would be a quarter of a short run.
    gc.set_threshold(50_000)
    try:
        app()
    finally:
        gc.freeze()
