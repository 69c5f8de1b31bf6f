"""Write results so that a failed run loses nothing.

A result is built in a hidden folder inside OUT. Once it is whole, that folder is renamed READY and its
entries are moved up, the JSON files last. If the process is killed between those few renames, OUT has no
JSON file and so does not look finished, and the next command that opens it completes the move.
"""

import errno
import json
import os
import shutil
import signal
import threading
import time
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from shapealign.errors import FileError
from shapealign.runtime.locking import locked

MARKER = ".shapealign"
PARTIAL, READY, OLD = (f"{MARKER}-{state}" for state in ("partial", "ready", "old"))
_PAUSES = 0.02, 0.05, 0.1, 0.2, 0.5, 1, 0  # seconds, after each try at a rename
_LONGEST_NAME_BYTES = 255
_SYSTEM_FILES = {".DS_Store", "Thumbs.db", "desktop.ini", "lost+found"}


def is_output_folder(path: Path) -> bool:
    """Tell whether shapealign has written this folder."""
    return (path / MARKER).is_file()


def with_ending(path: str, ending: str) -> str:
    """Add an ending to a path. A name that would be too long is cut, and told from others by a checksum."""
    folder, slash, name = path.rpartition("/")
    if len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
        ending = f"~{zlib.crc32(os.fsencode(name)):08x}{ending}"
        while len(os.fsencode(name + ending)) > _LONGEST_NAME_BYTES:
            name = name[:-1]
    return folder + slash + name + ending


def write_pieces(path: Path, pieces: Iterable[bytes]) -> None:
    """Write a file so that readers find its old content or its new, even if another process is writing it too."""
    _make_folder(path.parent)
    partial = path.with_name(f"{MARKER}-{os.urandom(8).hex()}")
    try:
        with partial.open("xb") as file:
            file.writelines(pieces)
        partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def _make_folder(folder: Path) -> None:
    """Make a folder with its parents, but never a staging folder: if that has gone, its run is over."""
    if not folder.is_dir():
        if folder.name.startswith(PARTIAL) or folder == folder.parent:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(folder))
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)


@contextmanager
def staged_folder(
    out: Path,
    inputs: Iterable[Path],
    kind: str,
    has_lock: bool = False,
    resume_key: str = "",
    retained: Sequence[str] = (),
) -> Iterator[Path]:
    """Yield a folder to write into, which replaces the earlier result in `out` when the block ends well.

    Files that the user put beside that result stay. `kind` names the command; one does not replace another's result.
    With a `resume_key`, a stopped run leaves its folder, and the next run with that key finds its files there.
    The entries of the earlier result that are named in `retained` become part of the new one.
    """
    _refuse_to_overwrite(out, inputs, kind)
    created, staging = not out.exists(), out / f"{PARTIAL}-{os.urandom(4).hex()}"
    try:
        out.mkdir(parents=True, exist_ok=True)
        (out / MARKER).touch()
    except OSError as error:
        raise FileError(out, f"the output folder cannot be written ({error.strerror})") from error
    try:
        with nullcontext() if has_lock else locked(out):
            _finish_move(out)
            try:
                _take_over(staging, resume_key)
                yield staging
                _publish(staging, kind, retained)
            except OSError as error:
                raise FileError(out, f"the result cannot be written ({error.strerror or error})") from error
            except KeyboardInterrupt as interrupt:
                if resume_key:
                    interrupt.add_note("Run the same command again to resume from here.")
                raise
            finally:
                if not resume_key:
                    shutil.rmtree(staging, ignore_errors=True)
    finally:
        with suppress(OSError):
            if [entry.name for entry in out.iterdir()] == [MARKER]:
                (out / MARKER).unlink()
                if created:
                    out.rmdir()


def add_to_result(out: Path, name: str, content: bytes) -> None:
    """Add one file to a finished result, so that the next result replaces it like the rest."""
    manifest = _manifest(out / MARKER)
    if name not in (entries := manifest.get("entries", [])):
        write_pieces(out / MARKER, [json.dumps(manifest | {"entries": [*entries, name]}).encode()])
    write_pieces(out / name, [content])


def recover(out: Path) -> None:
    """Complete a result whose run was killed while moving it into place."""
    if is_output_folder(out) and (out / READY).is_dir():
        with locked(out):
            _finish_move(out)


def _refuse_to_overwrite(out: Path, inputs: Iterable[Path], kind: str) -> None:
    """Raise a FileError if the output holds an input, files of others, or the result of another command."""
    if not out.exists():
        return
    if not out.is_dir():
        raise FileError(out, "the output must be a folder, and this is a file")
    target = out.resolve()
    for source in inputs:
        if source.resolve().is_relative_to(target):
            raise FileError(out, f"the output folder would overwrite the input {source}; choose another")
    strangers = (entry for entry in out.iterdir() if not (entry.name in _SYSTEM_FILES or entry.name.startswith(MARKER)))
    if not is_output_folder(out) and any(strangers):
        raise FileError(out, "the output folder holds files that shapealign did not write; choose a new or empty one")
    earlier = _manifest(out / MARKER).get("kind")
    if earlier and earlier != kind:
        raise FileError(out, f"the output folder holds a result of `shapealign {earlier}`; choose another")


def _manifest(marker: Path) -> dict[str, Any]:
    """Read what a marker file says of its folder. A missing or damaged one says nothing."""
    try:
        manifest = json.loads(marker.read_bytes())
    except (OSError, ValueError):
        return {}
    return manifest if isinstance(manifest, dict) else {}


def _take_over(staging: Path, resume_key: str) -> None:
    """Make the staging folder. That of a stopped run is renamed, since its workers may still be writing."""
    sign = f"{MARKER}-resume-{resume_key}"
    for abandoned in list(staging.parent.glob(f"{PARTIAL}*")):
        if resume_key and (abandoned / sign).exists() and not staging.exists():
            _rename(abandoned, staging)
        else:
            shutil.rmtree(abandoned, ignore_errors=True)
    staging.mkdir(exist_ok=True)
    if resume_key:
        (staging / sign).touch()


def _publish(staging: Path, kind: str, retained: Sequence[str]) -> None:
    """List the staged entries in the marker, and move them into place with signals held back."""
    for folder, _, names in os.walk(staging):  # such as the half-written files of a killed worker
        for name in names:
            if name.startswith(f"{MARKER}-"):
                Path(folder, name).unlink(missing_ok=True)
    entries = sorted([*retained, *(entry.name for entry in staging.iterdir())])
    (staging / MARKER).write_text(json.dumps({"kind": kind, "entries": entries}), "utf-8")
    with _signals_deferred():
        _rename(staging, staging.parent / READY)
        _finish_move(staging.parent)


def _finish_move(out: Path) -> None:
    """Move a ready result into place. This can be cut short at any step, and run again."""
    ready, old = out / READY, out / OLD
    if (ready / MARKER).exists():
        new_names = _manifest(ready / MARKER).get("entries", [])
        arriving = {entry.name for entry in ready.iterdir()} - {MARKER}
        outdated = arriving | (set(_manifest(out / MARKER).get("entries", [])) - set(new_names))
        old.mkdir(exist_ok=True)
        for entry in sorted(out.iterdir(), key=lambda entry: entry.suffix != ".json"):
            if entry.name in outdated:
                _rename(entry, old / entry.name)
        for name in sorted(arriving, key=lambda name: name.endswith(".json")):
            _rename(ready / name, out / name)
        write_pieces(out / MARKER, [(ready / MARKER).read_bytes()])
    shutil.rmtree(ready, ignore_errors=True)
    shutil.rmtree(old, ignore_errors=True)


def _rename(entry: Path, target: Path) -> None:
    """Rename with retries, since on Windows it fails while a virus scanner or a spreadsheet has a file open."""
    for seconds in _PAUSES:
        with suppress(PermissionError):
            entry.rename(target)
            return
        time.sleep(seconds)
    raise FileError(entry, "it cannot be replaced: close any program that is using it, and run again")


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM until the block has ended."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
        if signal.getsignal(number) is not None  # a handler of a program that embeds Python could not be put back
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
