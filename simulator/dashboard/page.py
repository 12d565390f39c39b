"""The page: the settings, Mesa's controls, and the board for the model that they make."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import solara
from mesa.visualization import SolaraViz
from solara.components.applayout import sidebar_portal

from bidshare.mechanisms import InputError, SolveError
from bidshare.mechanisms.support.progress import Advance, listening
from bidshare.simulator.inputs.recipe import Recipe, load_recipe
from bidshare.simulator.registry import normal, plugins

from .board import Board, Notice
from .choices import Choices, Menu
from .live import Live, live
from .sidebar import Pick, Settings

opening: Recipe | None = None
"""What the command line asked for. Solara finds `Page` by name, so it takes no arguments."""

_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_PREPARING = "Preparing the run"
_SETTLE_SECONDS = 0.15
"""A number that is still being typed should not start a run."""


@dataclass(frozen=True, eq=False)
class _Request:
    """One change of the settings. Changing them back is another."""

    menu: Menu
    choices: Choices


@dataclass(frozen=True, eq=False)
class _Prepared:
    """The model for a request, or the reason why there is none."""

    request: _Request
    model: Live | None = None
    refusal: str = ""


@solara.component
def Page() -> None:
    assert opening is not None
    name, set_name = solara.use_state(opening.name)
    menu = solara.use_memo(lambda: _menu(name, opening), [name])
    others = [known for known in plugins("bidshare.scenarios") if known != normal(opening.name)]
    is_open, set_open = solara.use_state(False)  # The settings, on a narrow screen.
    solara.Title("bidshare")
    solara.Style(_STYLE)
    with solara.AppBarTitle():
        solara.Text("bidshare")
    with solara.Div(classes=["page", "open" if is_open else "closed"]):
        solara.Button(
            "Hide settings" if is_open else "Settings",
            on_click=lambda: set_open(lambda was: not was),
            outlined=True,
            classes=["toggle"],
        )
        with solara.Div(classes=["scenario"]):
            Pick("Scenario", [opening.name, *others], name, set_name)
        if isinstance(menu, Menu):
            _Experiment(menu).key(name)
        else:
            with solara.Div(classes=["results"]):
                Notice("refusal", menu)


@solara.component
def _Experiment(menu: Menu) -> None:
    choices, set_choices = solara.use_state(menu.own)
    task, set_task = solara.use_state(_PREPARING)
    request = solara.use_memo(lambda: _Request(menu, choices), [choices])
    work = solara.use_thread(
        lambda cancel: _prepare(request, cancel, set_task), [request], intrusive_cancel=False
    )
    prepared = work.value
    waiting = not work.error and (prepared is None or prepared.request is not request)
    with solara.Div(classes=["experiment", "waiting" if waiting else "settled"]):
        Settings(menu, choices, set_choices).key("settings")
        if waiting:
            Notice("progress", f"{task}…").key("progress")
        if prepared and prepared.model and not work.error:
            _Run(prepared.model, outdated=waiting).key("run")
        elif not waiting:
            failure = f"bidshare failed: {work.error!r}. The terminal shows where."
            with solara.Div(classes=["results"]):
                Notice("refusal", failure if work.error else prepared.refusal)


@solara.component
def _Run(first: Live, outdated: bool) -> None:
    model = solara.use_memo(lambda: solara.reactive(first), [first])

    def stop() -> None:
        model.peek().running = False  # Or Mesa's thread would play it out unseen.

    solara.use_effect(lambda: None if outdated else stop, [model, outdated])
    with solara.Div(classes=["run"]):
        # Mesa's controls remember that a run has ended. Leaving them out between runs renews them.
        if not outdated:
            _Controls(model).key("controls")
        with solara.Div(classes=["results"]).key("results"):
            Board(model.value)


@solara.component
def _Controls(model: solara.Reactive[Live]) -> None:
    """Mesa's controls, in the page. In the drawer that they ask for, they would cover a phone."""
    cards = sidebar_portal.use_portal()
    config = model.peek().config
    # Made once: each time that it renders, it sends its cards here anew, which renders this again.
    viz = solara.use_memo(
        lambda: SolaraViz(model, model_params={"config": config}, name=" ", play_interval=250),
        [model],
    )
    solara.Div(classes=["controls"], children=[viz, *cards])


def _menu(name: str, first: Recipe) -> Menu | str:
    try:
        return Menu(first if name == first.name else load_recipe(name))
    except (InputError, SolveError) as error:
        return f"This scenario cannot run: {error}"


def _prepare(request: _Request, cancel: threading.Event, say: Callable[[str], None]) -> _Prepared:
    """Build the model, and give up as soon as the choices change again."""

    def advance() -> None:
        if cancel.is_set():
            raise solara.util.CancelledError

    @contextmanager
    def listener(task: str, _total: int | None) -> Iterator[Advance]:
        tasks.append(task)
        say(task)
        yield advance
        tasks.pop()
        say(tasks[-1])

    tasks = [_PREPARING]
    say(_PREPARING)
    cancel.wait(_SETTLE_SECONDS)
    advance()
    try:
        with listening(listener):
            return _Prepared(request, live(request.menu.scenario(request.choices)))
    except (InputError, SolveError) as error:
        return _Prepared(request, refusal=f"These settings cannot run: {error}")
