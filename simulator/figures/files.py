"""Figures as files: PNG for a screen, and PDF or SVG for a paper."""

import inspect
import io
import os
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure

from bidshare.mechanisms.support.errors import InputError, require
from bidshare.mechanisms.support.interrupts import held_interrupts
from bidshare.simulator.storage.atomic_files import write_whole

from .fonts import add_missing_fonts

PNG_DPI = 150

PHONE_WIDTH, _PHONE_DPI = 3.6, 200
"""In inches. At 100 CSS pixels each, that fills a page on a screen of 390."""

# Without dates and version numbers, the same figure gives the same bytes.
_METADATA: dict[str, dict[str, None]] = {
    "png": {"Software": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
}
_PRINT_SETTINGS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.hashsalt": "bidshare"}
"""Type 42 is TrueType. Matplotlib's default is Type 3, which many publishers refuse."""

_settings_lock = threading.RLock()


class Picture(NamedTuple):
    """A figure for a report, as PNG files: for a page, and drawn again for a phone if it can be."""

    wide: bytes
    narrow: bytes | None = None


class PrintableFigure(Figure):
    """A figure that embeds TrueType fonts, and that a notebook shows without pyplot."""

    def draw(self, renderer: Any) -> None:
        add_missing_fonts(self)
        super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        from matplotlib.backends.backend_pdf import PdfPages

        # PdfPages writes its fonts when it is closed, so they must be of the type that is set then.
        is_page = isinstance(fname, PdfPages)
        with nullcontext() if is_page else _print_settings():
            super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        data = figure_bytes(self)
        return data, {"width": shown_width(data)}


def save_figure(figure: Figure, path: str | os.PathLike[str], *, dpi: float = 300) -> Path:
    """Write one figure to a file, with no Type 3 fonts in a PDF.

    Parameters
    ----------
    figure
        Any Matplotlib figure, whether bidshare or pyplot made it.
    path
        The file, whose ending chooses the format: .png, .pdf or .svg. Its folder is made if it
        is missing.
    dpi
        The dots per inch of a PNG file.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Examples
    --------
    >>> from bidshare.simulator import figures
    >>> figure, [axes] = figures.new_figure(size=(3.4, 2.4))
    >>> figures.save_figure(figure, "empty.pdf").name
    'empty.pdf'
    """
    require("figure", figure, Figure, "a Matplotlib figure; that of some axes is `axes.figure`")
    file = Path(path)
    figure_format = file.suffix.lower().removeprefix(".")
    if figure_format not in _METADATA:
        raise InputError(f"{file}: names no figure format. End it in .png, .pdf or .svg.")
    add_missing_fonts(figure)
    data = figure_bytes(figure, figure_format, dpi)
    write_whole(file, data)
    return file


def check_format(figure_format: str) -> None:
    if not isinstance(figure_format, str) or figure_format not in _METADATA:
        raise InputError(f"the figure format is {figure_format!r}. Choose png, pdf or svg.")


def draw_files(
    plots: Mapping[str, Callable[..., Figure]], figure_format: str
) -> tuple[dict[str, bytes], dict[str, Picture]]:
    """The figures as files in this format, by file name, and as pictures for a report, by name."""
    check_format(figure_format)
    files, pictures = {}, {}
    for name, plot in plots.items():
        figure = plot()
        wide, narrow = figure_bytes(figure), None
        if _takes_size(plot):
            narrow = figure_bytes(plot(size=PHONE_WIDTH), dpi=_PHONE_DPI)
        pictures[name] = Picture(wide, narrow)
        files[f"{name}.{figure_format}"] = (
            wide if figure_format == "png" else figure_bytes(figure, figure_format)
        )
    return files, pictures


def _takes_size(plot: Callable[..., Figure]) -> bool:
    """Whether it has `*, size=None`, as our plots do. Any other `size` may mean something else."""
    size = inspect.signature(plot).parameters.get("size")
    return size is not None and size.kind is size.KEYWORD_ONLY and size.default is None


def figure_bytes(figure: Figure, figure_format: str = "png", dpi: float = PNG_DPI) -> bytes:
    stream = io.BytesIO()
    with _print_settings():
        figure.savefig(stream, format=figure_format, dpi=dpi, metadata=_METADATA[figure_format])
    return stream.getvalue()


def shown_width(png: bytes) -> int:
    """The width on a page, in CSS pixels, at which all figures have letters of one size."""
    pixels = int.from_bytes(png[16:20])  # Where a PNG's header has its width.
    return 100 * pixels // PNG_DPI


@contextmanager
def _print_settings() -> Iterator[None]:
    """Matplotlib reads these from its global settings alone, so they hold for one save."""
    with held_interrupts(), _settings_lock, matplotlib.rc_context(_PRINT_SETTINGS):
        yield
