"""Writing a set of files into a folder: all of them or none, and never over an input.

A hidden list of what was written, with a digest of each file, tells the next run which files it
may replace or remove.
"""

import hashlib
import itertools
import json
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from bidshare.mechanisms.support.errors import InputError
from bidshare.mechanisms.support.warning import warn
from bidshare.simulator.storage.atomic_files import write_whole
from bidshare.simulator.storage.drafts import drafting

from .names import STUDY

MANIFEST = ".bidshare-files.json"

Folder = str | os.PathLike[str]


def check_folder(
    folder: Folder, files: Mapping[str, bytes] | None = None, inputs: Iterable[Path] = ()
) -> None:
    """Raise now what `write_folder` would raise, as far as that is known. Leaves nothing behind."""
    folder, inputs = Path(folder), list(inputs)
    with _named(folder):
        with tempfile.TemporaryFile(dir=_nearest_folder(folder)):
            pass
        for name, data in (files or {}).items():
            _check_target(folder / name, data, inputs)


def check_no_sweep(folder: Folder) -> None:
    """A run's files would take the place of a sweep's, which may have cost hours."""
    if os.path.lexists(Path(folder, STUDY)):
        raise InputError(f"{folder}: holds a sweep. Choose another output folder.")


def write_folder(folder: Folder, files: Mapping[str, bytes], inputs: Iterable[Path]) -> list[Path]:
    """Write `files`, by their paths within `folder`, in place of what an earlier call wrote there.

    Any other file is left alone; if it is in the way it gets another name, with a warning.
    Raises `InputError` if one of the `inputs` would change, and `OSError` if the disk refuses.
    """
    folder, inputs = Path(folder), list(inputs)
    check_folder(folder, files, inputs)
    with _named(folder):
        ours = _ours(folder)
        fresh = {name: data for name, data in files.items() if not _holds(folder / name, data)}
        stale = [name for name in ours if name not in files and not _among(folder / name, inputs)]
        # An input that happens to equal its copy is still the user's own file.
        claimed = {
            name: hashlib.sha256(data).hexdigest()
            for name, data in files.items()
            if name in ours or not _among(folder / name, inputs)
        }
        backups = {
            name: _free_name(folder / name)
            for name in fresh
            if name not in ours and os.path.lexists(folder / name)
        }
        manifest = json.dumps(claimed, indent=1).encode()
        _swap(folder, {MANIFEST: manifest} | fresh, stale, backups)
    for name, backup in backups.items():
        message = f"{folder / name} was not as bidshare wrote it, so it is kept as {backup.name}."
        warn(message)
    return [folder / name for name in files]


def _swap(
    folder: Path, fresh: Mapping[str, bytes], stale: list[str], backups: Mapping[str, Path]
) -> None:
    """Write everything aside, move the old files out, and then the new ones in.

    Old and new never stand side by side, and a failure or an interrupt undoes each step.
    """
    with ExitStack() as claim, ExitStack() as undo:
        _make_folder(folder, undo)
        stage = claim.enter_context(drafting(folder))
        # Not removed with its content: an old file that cannot be put back must survive.
        _make_folder(stage, undo)
        for number, data in enumerate(fresh.values()):
            undo.callback((stage / f"new-{number}").unlink, missing_ok=True)
            write_whole(stage / f"new-{number}", data)
        for number, name in enumerate([*reversed(list(fresh)), *stale]):
            if os.path.lexists(folder / name):
                _move(folder / name, backups.get(name, stage / f"old-{number}"), undo)
        for number, name in enumerate(fresh):
            _make_folder((folder / name).parent, undo)
            _move(stage / f"new-{number}", folder / name, undo)
        undo.pop_all()
        shutil.rmtree(stage, ignore_errors=True)
    for name in stale:
        if Path(name).parent.name:
            _remove_if_empty((folder / name).parent)


def _move(source: Path, target: Path, undo: ExitStack) -> None:
    # The way back is noted first, since an interrupt can come right after the move.
    undo.callback(lambda: os.path.lexists(source) or target.replace(source))
    source.replace(target)


def _make_folder(folder: Path, undo: ExitStack) -> None:
    for place in [*reversed(folder.parents), folder]:
        if not place.is_dir():
            undo.callback(_remove_if_empty, place)
            place.mkdir(exist_ok=True)


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


def _nearest_folder(path: Path) -> Path:
    """The folder itself, or the one in which it would be made."""
    nearest = next((place for place in (path, *path.parents) if os.path.lexists(place)), path)
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is not a folder. Choose another place for the output.")
    return nearest


def _check_target(path: Path, data: bytes, inputs: list[Path]) -> None:
    _nearest_folder(path.parent)
    if path.is_dir():
        raise InputError(
            f"{path}: is a folder, where a file must go. Choose another output folder."
        )
    if _among(path, inputs) and not _holds(path, data):
        raise InputError(
            f"{path}: is an input of this run, and the output would replace it. "
            "Choose another output folder."
        )


def _ours(folder: Path) -> set[str]:
    """The files of the last run that nobody has changed since."""
    try:
        listed = dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError, RecursionError):
        return set()
    return {name for name, digest in listed.items() if _is_unchanged(folder, name, digest)}


def _is_unchanged(folder: Path, name: str, digest: str) -> bool:
    with suppress(OSError, ValueError, TypeError):
        path = folder / name
        if path.is_file() and path.resolve().is_relative_to(folder.resolve()):
            with path.open("rb") as stream:
                return hashlib.file_digest(stream, "sha256").hexdigest() == digest
    return False


def _among(path: Path, others: list[Path]) -> bool:
    # Resolving first sees through "new/../inputs", where "new" is still to be made.
    path = Path(os.path.realpath(path))
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _holds(path: Path, data: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data


def _free_name(path: Path) -> Path:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in itertools.count(1))
    return next(name for name in names if not os.path.lexists(name))


@contextmanager
def _named(path: Path) -> Iterator[None]:
    """Make an `OSError` name the user's folder, and not a temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
