"""The colours: a fixed one for each mechanism with its rebate, and a palette for other series."""

import re
import zlib

from bidshare.simulator.formatting.names import label
from bidshare.simulator.result import Result
from bidshare.simulator.text.summaries import name_of

INK, MUTED, FAINT, GRID = "#1f2933", "#5f6b7a", "#b8c0cc", "#e9ecf0"

PALETTE = (
    *("#332288", "#44aa99", "#cc6677", "#ddcc77", "#117733"),
    *("#88ccee", "#aa4499", "#999933", "#882255"),
)
"""For series that are not mechanisms: Paul Tol's "muted" scheme, safe for colour-blind readers."""

# The first six are Okabe and Ito's. Any two colours are at least 85% as far apart as the closest of
# those, in CAM02-UCS, with normal vision and under Machado's models of three colour blindnesses.
RULE_COLOURS = {
    ("kelly", "none"): "#e69f00",
    ("vcg", "none"): "#cc79a7",
    ("ssvcg", "none"): "#56b4e9",
    ("ssvcg", "cavallo"): "#009e73",
    ("ssvcg", "linear"): "#0072b2",
    ("ssvcg", "blended"): "#d55e00",
    ("ssvcg", "smoothed"): "#3c00b4",
    ("ssvcg", "tuned"): "#870f69",
    ("ssvcg", "guarded"): "#2d694b",
    ("kelly", "equal"): "#874b00",
    ("vcg", "cavallo"): "#a55af0",
    ("sanghavi-hajek", "none"): "#c3d269",
    ("sanghavi-hajek", "equal"): "#96b469",
    ("kelly-per-link", "none"): "#e1b4a5",
    ("kelly-per-link", "equal"): "#780f00",
    ("max-min", "none"): "#b4d2d2",
    ("drf", "none"): "#696978",
    ("proportional-fair", "none"): "#3c3c3c",
    ("fixed-shares", "none"): "#698787",
    ("current", "none"): "#b49696",
    ("trading-post", "owners"): "#c31ea5",
    ("trading-post", "none"): "#003c4b",
    ("pairwise", "balanced"): "#96e1ff",
    ("pairwise", "none"): "#5a0f1e",
}
_BY_LABEL = {label(*rules): paint for rules, paint in RULE_COLOURS.items()}
_OPTIONS = re.compile(r" \([^()]* = [^()]*\)")


def colour(label: str) -> str:
    """The colour that a mechanism with its rebate has in every figure.

    Parameters
    ----------
    label
        The `label` of a result, such as "SSVCG + linear". Options in brackets make no difference.

    Returns
    -------
    str
        A hexadecimal colour. Rules of your own get one from `PALETTE`, always the same.

    Examples
    --------
    >>> from bidshare.simulator import figures
    >>> figures.colour("Kelly"), figures.colour("Kelly (reserve = 0.1)")
    ('#e69f00', '#e69f00')
    """
    rules = _OPTIONS.sub("", label)
    return _BY_LABEL.get(rules) or PALETTE[zlib.crc32(ascii(rules).encode()) % len(PALETTE)]


def colour_of(result: Result) -> str:
    return colour(name_of(result))
