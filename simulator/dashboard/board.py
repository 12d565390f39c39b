"""The main area. Its text follows every round; its pictures skip rounds if they must."""

import threading
from typing import NamedTuple

import solara
from mesa.visualization.utils import update_counter

from bidshare.simulator.formatting.tables import frame_html
from bidshare.simulator.result import Result
from bidshare.simulator.text import summaries

from . import panels, readings
from .live import Live, Moment
from .sidebar import Pick

_PLACES = (
    *("map", "resources", "demand", "price", "balance", "allocation", "gains"),
    *("bids", "agent", "surplus", "participation", "distance"),
)


class _Drawn(NamedTuple):
    moment: Moment
    agent: str
    pictures: dict[str, panels.Picture]


@solara.component
def Notice(kind: str, message: str) -> None:
    solara.Text(message, classes=["notice", kind])


@solara.component
def Board(model: Live) -> None:
    update_counter.get()  # Mesa's controls raise it after each step.
    moment = model.moment
    result = moment.result
    with solara.Div(classes=["board"]):
        with solara.Div(classes=["heading"]):
            solara.Text(result.labels.title or "Sharing a resource", classes=["name"])
            solara.Text(
                f"{summaries.setting(result)} under {summaries.rules(result)}", classes=["setting"]
            )
        with solara.Div(classes=["tiles"]):
            for tile in readings.tiles(moment):
                _Tile(*tile)
        Notice(f"verdict {moment.status}", readings.verdict(moment))
        for paragraph in readings.details(moment):
            solara.Text(paragraph, classes=["details"])
        for warning in result.warnings:
            Notice("caution", warning)
        _Panels(moment).key("panels")
        _Agents(result).key("agents")


@solara.component
def _Agents(result: Result) -> None:
    table, count = readings.agents(result), summaries.count_agents(result)
    title = "Agents" if len(table) == count else f"The {len(table)} of {count:,} who get the most"
    with solara.Div(classes=["panel", "agents"]):
        with solara.Div(classes=["top"]):
            solara.Text(title, classes=["name"])
        # As one piece of escaped markup: a widget for each cell would slow every round.
        solara.HTML(unsafe_innerHTML=frame_html(table), classes=["table"])


@solara.component
def _Tile(name: str, figure: str, meaning: str) -> None:
    with solara.Div(classes=["tile", name.lower().replace(" ", "-")]):
        solara.Text(name, classes=["name"])
        solara.Text(figure, classes=["figure"])
        solara.Text(meaning, classes=["meaning"])


@solara.component
def _Panels(moment: Moment) -> None:
    names = moment.result.columns["outcomes"]["name"]
    chosen, set_chosen = solara.use_state(names[0])
    agent = chosen if chosen in names else names[0]  # It may have left.
    last = solara.use_ref(None)

    def draw(cancel: threading.Event) -> _Drawn:
        if cancel.is_set():
            raise solara.util.CancelledError
        same = last.current and last.current.moment is moment
        pictures = last.current.pictures if same else panels.of_run(moment.result)
        if moment.market is not None:
            pictures = pictures | {"agent": panels.of_agent(moment, names.index(agent))}
        last.current = _Drawn(moment, agent, pictures)
        return last.current

    work = solara.use_thread(draw, [moment, agent], intrusive_cancel=False)
    drawn = work.value
    if work.error:
        Notice("refusal", f"Drawing failed: {work.error!r}. The terminal shows where.")
    elif drawn is None:
        Notice("progress", "Drawing…")
    else:
        fresh = drawn.moment is moment and drawn.agent == agent
        with solara.Div(classes=["panels", "fresh" if fresh else "behind"]):
            for place in filter(drawn.pictures.get, _PLACES):
                with solara.Div(classes=["panel", place]):
                    with solara.Div(classes=["top"]):
                        solara.Text(drawn.pictures[place].title, classes=["name"])
                        if place == "agent":
                            Pick("Agent", names, agent, set_chosen)
                    solara.Image(drawn.pictures[place].png)
                    if note := drawn.pictures[place].note:
                        solara.Text(note, classes=["note"])
