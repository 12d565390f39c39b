"""The settings. Each change starts a new run at once."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, get_args

import solara

from bidshare.simulator.dynamics import Schedule
from bidshare.simulator.registry import MECHANISMS

from .choices import Choices, Menu

Revision = Callable[[Choices], Choices]


def _use_entry(field: Any, event: str, take: Callable[[Any], None]) -> None:
    """Hear what the user enters, from the browser's own event.

    A field's value is no safe source: a render that is still under way in another thread puts the
    last value back, and the newer one is lost.
    """
    solara.v.use_event(field, event, lambda _widget, _event, entered: take(entered))


@solara.component
def Pick(
    label: str,
    values: Sequence[str],
    value: str,
    on_value: Callable[[str], None],
    text: Callable[[str], str] = str,
    enabled: bool = True,
) -> None:
    """A drop-down list, which passes on only what it offered."""
    field = solara.v.Select(
        label=label,
        items=[{"text": text(item), "value": item} for item in values],
        v_model=value,
        disabled=not enabled,
        outlined=True,
        dense=True,
        hide_details=True,
    )
    _use_entry(field, "change", lambda item: on_value(item) if item in values else None)


@solara.component
def Alpha(value: float, on_value: Callable[[float], None], enabled: bool) -> None:
    slider = solara.v.Slider(
        label=f"alpha = {value:g}",
        value=value,
        min=0.01,
        max=0.99,
        step=0.01,
        thumb_label=True,
        disabled=not enabled,
        hide_details=True,
        class_="alpha",
    )
    # Only on release: each alpha on the way would have its rebate designed.
    _use_entry(slider, "change", lambda to: on_value(float(to)))


@solara.component
def Count(value: int, on_value: Callable[[int], None]) -> None:
    typed, set_typed = solara.use_state(str(value))

    def take(text: str | None) -> None:
        set_typed(text or "")
        if _is_count(text or ""):
            on_value(int(text or ""))

    field = solara.v.TextField(
        label="Agents",
        type="number",
        v_model=typed,
        error_messages=[] if _is_count(typed) else ["Give a whole number."],
        outlined=True,
        dense=True,
        hide_details="auto",
    )
    _use_entry(field, "input", take)


@solara.component
def Option(name: str, default: Any, value: Any, on_value: Callable[[Any], None]) -> None:
    """An option that a mechanism or a rebate declares. An empty field leaves it at its default."""
    typed, set_typed = solara.use_state("" if value is None else str(value))

    def take(entered: Any) -> None:
        if isinstance(default, bool):
            on_value(bool(entered))
        else:
            set_typed(text := entered or "")
            on_value((text or None) if isinstance(default, str) else _number_or_text(text))

    label = name.replace("_", " ")
    if isinstance(default, bool):
        is_on = default if value is None else value
        field = solara.v.Switch(
            label=label,
            v_model=is_on,
            dense=True,
            hide_details=True,
            class_="option",
        )
    else:
        field = solara.v.TextField(
            label=label if default is None else f"{label} (default {default})",
            v_model=typed,
            outlined=True,
            dense=True,
            hide_details=True,
            class_="option",
        )
    _use_entry(field, "change" if isinstance(default, bool) else "input", take)


@solara.component
def Settings(menu: Menu, choices: Choices, revise: Callable[[Revision], None]) -> None:
    applies = menu.applies(choices)

    # Each revises the latest choices: while a thread draws, two changes can come between renders.
    def bound(key: str) -> dict[str, Any]:
        return {
            "value": menu.rebate(choices) if key == "rebate" else getattr(choices, key),
            "on_value": lambda value: revise(lambda latest: replace(latest, **{key: value})),
        }

    def set_mechanism(name: str) -> None:
        revise(lambda latest: menu.with_mechanism(latest, name))

    def set_option(key: str, value: Any) -> None:
        revise(lambda latest: latest.with_option(key, value))

    with solara.Div(classes=["fields"]):
        Pick("Mechanism", MECHANISMS.names(), choices.mechanism, set_mechanism, MECHANISMS.title)
        Pick("Rebate", menu.rebates(choices), enabled="rebate" in applies, **bound("rebate"))
        if refusal := menu.refusal(choices):
            solara.Text(f"The {choices.rebate} rebate is not on offer: {refusal}", classes=["why"])
        Alpha(enabled="alpha" in applies, **bound("alpha"))
        with solara.Div(classes=["options"]):
            for key, default in menu.options(choices).items():
                name, value = key.rpartition(".")[2], choices.options.get(key)
                Option(name, default, value, partial(set_option, key)).key(key)
        Pick("Strategy", menu.strategies, enabled="strategy" in applies, **bound("strategy"))
        Pick("Schedule", get_args(Schedule), enabled="schedule" in applies, **bound("schedule"))
        Count(**bound("agents"))


def _number_or_text(text: str) -> float | str | None:
    for kind in int, float:
        with suppress(ValueError):
            return kind(text)
    return text.strip() or None


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 10
