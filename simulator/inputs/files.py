"""A user's file as bytes, and those bytes as text."""

import io
import stat
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, wraps
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TextIO, TypeVar

from bidshare.mechanisms.support.errors import (
    InputError,
    suggestion,
)
from bidshare.mechanisms.support.warning import diverted_warnings, warn

from .encodings.detection import find_encoding

Given = ParamSpec("Given")
Read = TypeVar("Read")

MAX_FILE_BYTES = 256 * 2**20

SHORT_NAMES = {"min": "minimum", "max": "maximum"}
"""Other spellings of a key or a column."""


@dataclass(frozen=True)
class Reading:
    """What the user has said about how to read a file. What is left unsaid is found out."""

    encoding: str | None = None
    sheet: str | None = None
    columns: tuple[tuple[str, str], ...] = ()
    """Pairs of a column and its title in the file, such as ("bid", "Amount")."""
    ignored: tuple[str, ...] = ()
    """The titles of columns that are known not to be read."""
    sheet_option: str = "--sheet"
    """The flag or key that chooses this file's sheet, for messages."""
    is_one_of_several: bool = False
    """Whether a title for a name or a node may be meant for another table of the scenario."""

    def check_columns(self, known: Sequence[str]) -> None:
        """Refuse a title for a column that nothing reads."""
        for column, _ in self.columns:
            if SHORT_NAMES.get(column, column) not in known:
                raise InputError(
                    f"no column {quoted(column)} is read here. {suggestion(column, known)} "
                    "The column comes first, and then its title in the file, as in name=Team."
                )


@dataclass(frozen=True)
class InputFile:
    """A file's content, with its name as the user gave it, and the way to read it."""

    name: str
    data: bytes = field(repr=False)
    reading: Reading = Reading()

    @property
    def suffix(self) -> str:
        """The end of the name in lower case, such as ".csv"."""
        return Path(self.name).suffix.lower()

    @cached_property
    def encoding(self) -> str:
        """The encoding of a text file. A doubtful guess warns, the first time that it is made."""
        encoding, doubt = find_encoding(self.name, self.data, self.reading.encoding)
        if doubt:
            warn(doubt)
        return encoding

    def with_column(self, column: str, title: str) -> "InputFile":
        """The same file, with the column of this title read as `column`."""
        columns = (*self.reading.columns, (column, title))
        return replace(self, reading=replace(self.reading, columns=columns))


def read_file(path: str | PathLike[str]) -> InputFile:
    """Read an ordinary file whole."""
    try:
        status = Path(path).stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_FILE_BYTES:
            return InputFile(str(path), Path(path).read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(
            f"{path}: cannot be read ({cause}). Check its name and permissions."
        ) from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: is a device or a pipe. Save the data to a file, and name that.")
    raise too_large(str(path), MAX_FILE_BYTES, "a file")


def too_large(name: str, limit: int, kind: str) -> InputError:
    """The refusal of a file that is over the limit, in bytes, for its kind."""
    return InputError(
        f"{name}: is over the limit of {limit // 2**20} MiB for {kind}. "
        "Check that it is the right file, or make it smaller."
    )


def quoted(value: object) -> str:
    """A piece of a user's file, short and harmless enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def remembered(read: Callable[Given, Read]) -> Callable[Given, Read]:
    """Keep the last few results of a slow reader, and give its warnings again at every use."""

    @lru_cache(maxsize=4)
    def noting(*given: Any, **named: Any) -> tuple[Read, list[str]]:
        noticed: list[str] = []
        with diverted_warnings(noticed.append):
            return read(*given, **named), noticed

    @wraps(read)
    def recall(*given: Given.args, **named: Given.kwargs) -> Read:
        result, noticed = noting(*given, **named)  # type: ignore[arg-type]
        for message in noticed:
            warn(message)
        return result

    return recall


def decode(file: InputFile) -> str:
    """The text of a file, with every kind of line end as a line feed."""
    return open_text(file).read()


def open_text(file: InputFile) -> TextIO:
    """The same text as a stream, which never holds all of it at once."""
    return io.TextIOWrapper(io.BytesIO(file.data), file.encoding)
