"""Ctrl-C at each start and end of a `with` block leaves the process as it was."""

import gc
import signal
import sys
import threading
import warnings
from inspect import CO_GENERATOR

import matplotlib
import pytest
from matplotlib.figure import Figure

from bidshare import Power, Scenario, simulate
from bidshare.agents import Strategy
from bidshare.mechanisms import BidshareWarning, Pool
from bidshare.mechanisms.support import progress
from bidshare.mechanisms.support.warning import diverted_warnings, warn
from bidshare.simulator import Dynamics, Periods, load_scenario, register, sweep
from bidshare.simulator.figures.files import figure_bytes
from bidshare.simulator.inputs.tables.times import _date
from bidshare.simulator.registry import STRATEGIES, registered_meanwhile

AGENTS = [Power(2, 0.5), Power(1, 0.5), Power(1, 0.5)]


class Stubborn(Strategy):
    def next_bid(self, turn):
        return turn.bid


class Anxious(Strategy):
    def next_bid(self, turn):
        warnings.warn("This bid may be too high.", BidshareWarning, stacklevel=1)
        return turn.bid


def place_in_block(frame):
    """The lines from a `with` of bidshare's to this frame, if it enters or leaves the block."""
    lines = []
    while module_of(frame) in ("contextlib", "warnings") or is_our_generator(frame):
        lines.append((frame.f_code, frame.f_lasti))
        name, frame = frame.f_code.co_name, frame.f_back
        if name in ("__enter__", "__exit__") and module_of(frame).startswith("bidshare."):
            return (*lines, (frame.f_code, frame.f_lasti))
    return None


def module_of(frame):
    return frame.f_globals.get("__name__", "")


def is_our_generator(frame):
    return module_of(frame).startswith("bidshare.") and frame.f_code.co_flags & CO_GENERATOR


def interrupt(work, tried):
    """Send Ctrl-C at a place that was not tried yet. Gives the error, or None if none is left."""
    count = len(tried)

    def watch(frame, event, _):
        # Python heeds a signal when a function starts, and when a built-in one returns.
        place = event in ("call", "c_return") and len(tried) == count and place_in_block(frame)
        if place and place not in tried:
            tried.append(place)
            signal.raise_signal(signal.SIGINT)

    gc.disable()  # Python drops an interrupt that strikes while it collects garbage.
    sys.setprofile(watch)
    try:
        work()
    except KeyboardInterrupt as error:
        return error
    finally:
        sys.setprofile(None)
        gc.enable()
    assert len(tried) == count, "the interrupt was lost"
    return None


def state():
    """What a user would notice if it changed."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        warn("Is this heard?")
    return {
        "heard": len(heard),
        "listener": progress._listener.get(),
        "filters": list(warnings.filters),
        "showwarning": warnings.showwarning,
        "handler": signal.getsignal(signal.SIGINT),
        "strategies": STRATEGIES.names(),
        "fonts": matplotlib.rcParams["pdf.fonttype"],
    }


def a_sweep():
    scenario = Scenario(AGENTS, dynamics=Dynamics(strategy=Stubborn(), max_rounds=1))
    sweep(scenario, replicates=1, workers=1)


WORK = {
    "a sweep": a_sweep,
    "a trace": lambda: simulate(Scenario(AGENTS, Pool(1), periods=Periods([[1, 1, 1]]))),
    "a scenario file": lambda: load_scenario("channel-sharing"),
    "a date": lambda: _date("31 January 2024"),
    "a figure": lambda: figure_bytes(Figure(figsize=(0.1, 0.1))),
}


@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
@pytest.mark.parametrize("name", WORK)
def test_no_interrupt_leaves_a_setting_behind(name):
    WORK[name]()
    handler, before = signal.signal(signal.SIGINT, signal.default_int_handler), state()
    tried = []
    try:
        # A notebook keeps the last error, and with it every block that was cut short.
        while _kept := interrupt(WORK[name], tried):
            assert state() == before, tried[-1]
    finally:
        signal.signal(signal.SIGINT, handler)
    assert tried


def test_one_thread_does_not_take_the_warnings_of_another():
    taken, other = [], threading.Thread(target=warn, args=["From the other thread."])
    with warnings.catch_warnings(record=True) as heard, diverted_warnings(taken.append):
        warnings.simplefilter("always")
        warn("From this thread.")
        other.start()
        other.join()
    assert taken == ["From this thread."]
    assert [str(warning.message) for warning in heard] == ["From the other thread."]


def test_a_warning_names_the_users_own_line():
    with pytest.warns(BidshareWarning, match="minimums fill") as heard:
        simulate(Scenario(Scenario(AGENTS).agents.replace(minimums=[0.5, 0.25, 0.25])))
    assert {warning.filename for warning in heard} == {__file__}


@pytest.mark.filterwarnings("ignore::bidshare.mechanisms.BidshareWarning")
def test_a_sweep_records_what_a_part_of_the_users_warns_of():
    scenario = Scenario(AGENTS, dynamics=Dynamics(strategy=Anxious(), max_rounds=1))
    swept = sweep(scenario, replicates=2, workers=1)
    assert any("This bid may be too high." in message for message in swept.warnings)


def test_a_class_that_is_registered_meanwhile_gives_way_again():
    register(Stubborn)
    other = type("Stubborn", (Stubborn,), {})
    with registered_meanwhile([other]):
        assert STRATEGIES.find("stubborn") is other
    assert STRATEGIES.find("stubborn") is Stubborn
