"""What the JSON files that users keep have in common: a format number, and errors that name the file."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.source import read_bytes


@contextmanager
def opened_document(path: Path, newest_format: int, what: str) -> Iterator[dict[str, Any]]:
    """Yield a JSON file's content. Whatever the block finds missing or malformed in it becomes a FileError."""
    try:
        document = json.loads(read_bytes(path))
    except (ValueError, RecursionError) as error:
        raise FileError(path, f"it is not valid JSON ({error})") from None
    number = document.get("format") if isinstance(document, dict) else None
    number = int(number) if type(number) is float and number.is_integer() else number  # as R and MATLAB write it
    if type(number) is not int or number < 1:
        raise FileError(path, f"it is not {what}: it has no format number")
    if number > newest_format:
        raise FileError(path, f"it has format {number}, from a newer shapealign; upgrade to open it")
    try:
        yield document
    except KeyError as error:
        raise FileError(path, f"it is not {what}: {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise FileError(path, f"it is not {what}: {error}") from None


def document_bytes(document: Mapping[str, Any]) -> bytes:
    """Return a document as the content of a JSON file."""
    return b"".join(document_pieces(document))


def document_pieces(document: Mapping[str, Any]) -> Iterator[bytes]:
    """Yield a document as JSON, with one line for each entry of a list. A list may be given as an iterator."""
    for place, (name, value) in enumerate(document.items()):
        yield (b",\n " if place else b"{") + json_line(name) + b": "
        if not isinstance(value, list | Iterator):
            yield json_line(value)
            continue
        count = 0
        for count, entry in enumerate(value, 1):
            yield (b"[\n  " if count == 1 else b",\n  ") + json_line(entry)
        yield b"\n ]" if count else b"[]"
    yield b"}\n"


def json_line(value: Any) -> bytes:
    """Return a value as one line of JSON, in which names that are not valid Unicode survive as escapes."""
    return json.dumps(value, ensure_ascii=False, allow_nan=False).encode("utf-8", "backslashreplace")


def text_in(entry: Mapping[str, Any], name: str, default: str | None = None) -> str:
    """Return a field that must be text, or the default if one is given and the field is missing."""
    value = entry[name] if default is None else entry.get(name, default)
    if not isinstance(value, str):
        raise ValueError(f"a {name} is not text")
    return value


def matrix_in(entry: Mapping[str, Any], name: str, size: int) -> np.ndarray:
    """Return a field that must be a square matrix of finite numbers."""
    with suppress(TypeError, ValueError):
        matrix = np.array(entry[name], np.float64)
        if matrix.shape == (size, size) and np.isfinite(matrix).all():
            return matrix
    raise ValueError(f"the {name} of {entry.get('path', 'an entry')} is not {size} rows of {size} numbers")
