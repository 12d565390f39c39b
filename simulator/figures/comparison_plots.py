"""The figures that compare several runs."""

from collections.abc import Sequence

from bidshare.mechanisms.support.errors import InputError, require
from bidshare.simulator.result import Result
from bidshare.simulator.text.gains import gains
from bidshare.simulator.text.ranking import MOST_DRAWN, shortlist
from bidshare.simulator.text.summaries import name_of

from .comparison_panels import MEASURES, draw_measure
from .frame import FigureOrAxes, Frame, Panels, chosen_panels
from .gain_panels import draw_gains, shown_agents
from .lettering import text
from .style import Size


def plot_comparison(
    results: Sequence[Result],
    *,
    panels: Panels = None,
    most: int = MOST_DRAWN,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """Draw the main measures as bars, with a row for each result.

    Parameters
    ----------
    results
        Those of `compare`, or any list of results.
    panels
        One or more of "efficiency", "liquid_efficiency", "fairness", "surplus" and
        "net_efficiency", which is what the agents keep. The default is all but the liquid
        efficiency, and in one column of a paper also without the surplus.
    most
        Of a comparison, or a longer list, so many are drawn: the baseline, the best rule without
        losers, the best of all, the scenario's own, and the best of other mechanisms.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw a single panel on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> agents = [Power(4, 0.5), Power(3, 0.5)]
    >>> results = [simulate(Scenario(agents, mechanism=kind)) for kind in ("kelly", "vcg")]
    >>> figures.plot_comparison(results, panels="fairness").axes[0].get_title("left")
    'Fairness'
    """
    _check(results, most)
    total, results = len(results), shortlist(results, most)
    part = f"{len(results)} of the {total} rules" if len(results) < total else "The rules"
    frame = Frame(f"{part} compared", size, ax)
    known = [key for key in MEASURES if any(getattr(result, key) is not None for result in results)]
    unusual = {"liquid_efficiency", "surplus"} if frame.is_narrow else {"liquid_efficiency"}
    keys = chosen_panels(panels, known, [key for key in known if key not in unusual])
    grid = frame.open(_height(frame, len(results)), columns=len(keys), sharey=True)
    for axes, key in zip(grid, keys, strict=True):
        draw_measure(axes, results, key)
    return frame.close()


def plot_gains(
    results: Sequence[Result],
    *,
    baseline: str | None = None,
    most: int = MOST_DRAWN,
    size: Size | None = None,
    ax: FigureOrAxes | None = None,
) -> FigureOrAxes:
    """Draw who gains and who loses: each agent's utility, less its utility under a baseline.

    Parameters
    ----------
    results
        Results with the same agents, such as those of `compare`, or a list of one.
    baseline
        The `label` of the result to measure against. The default is the results' own baseline.
        In a list that lacks it, it is the best rule without money, or else the first run that
        converged.
    most
        The most rules to show, the baseline included. They are chosen as by `plot_comparison`.
    size
        The width and height in inches, or the width alone, such as 3.4 for one column.
    ax
        Axes of your own to draw on.

    Returns
    -------
    matplotlib.figure.Figure or matplotlib.axes.Axes
        A new figure, or `ax` if you gave it.

    Examples
    --------
    >>> from bidshare import Power, Scenario, simulate
    >>> from bidshare.simulator import figures
    >>> agents = [Power(4, 0.5), Power(3, 0.5)]
    >>> results = [simulate(Scenario(agents, mechanism=kind)) for kind in ("kelly", "vcg")]
    >>> figures.plot_gains(results, baseline="VCG").get_suptitle()
    'Who gains and who loses under Kelly, against VCG'
    """
    _check(results, most)
    found = gains(results, baseline)
    # If every rule comes to the same as the baseline, one of them shows that.
    chosen = [result for result in shortlist(results, most) if result in found.others]
    found = found.only(chosen[: most - 1] or found.others[:1])
    under = f" under {name_of(found.others[0])}" if len(found.others) == 1 else ""
    frame = Frame(text(f"Who gains and who loses{under}, against {found.against}", 110), size, ax)
    rows = len(shown_agents(found))
    per_row = 0.3 if not frame.is_narrow else 0.16 if len(found.others) == 1 else 0.27
    [axes] = frame.open((1.3 if frame.is_narrow else 1.8) + per_row * max(rows, 3))
    draw_gains(axes, found)
    return frame.close()


def _check(results: Sequence[Result], most: int) -> None:
    if not isinstance(most, int) or most < 2:
        raise InputError(f"most is {most!r}. Give a whole number of rules, 2 or more.")
    require("results", results, Sequence, "a list of them, as from `compare`")
    if not results:
        raise InputError("there are no results to compare. Give at least one.")


def _height(frame: Frame, rows: int) -> float:
    if frame.is_narrow:
        return max(0.9 + 0.17 * rows, 1.8)
    return max(1.7 + min(0.42 * rows, 0.8 + 0.28 * rows), 2.6)
