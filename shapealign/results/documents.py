"""What the JSON files that users keep have in common: a format number, and errors that name the file."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.source import read_bytes


@contextmanager
def opened_document(path: Path, newest_format: int, what: str) -> Iterator[dict[str, Any]]:
    """The file's content. Whatever the block finds missing or malformed in it becomes a FileError."""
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
    """One line for each entry of a list. Names that are not valid Unicode survive as escapes."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def spread(value: Any) -> str:
        return "[\n  " + ",\n  ".join(map(line, value)) + "\n ]" if isinstance(value, list) and value else line(value)

    text = "{" + ",\n ".join(f"{line(name)}: {spread(value)}" for name, value in document.items()) + "}\n"
    return text.encode("utf-8", "backslashreplace")


def text_in(entry: Mapping[str, Any], name: str, default: str | None = None) -> str:
    value = entry[name] if default is None else entry.get(name, default)
    if not isinstance(value, str):
        raise ValueError(f"a {name} is not text")
    return value


def matrix_in(entry: Mapping[str, Any], name: str, size: int) -> np.ndarray:
    problem = ValueError(f"the {name} of {entry.get('path', 'an entry')} is not {size} rows of {size} numbers")
    try:
        matrix = np.array(entry[name], np.float64)
    except (TypeError, ValueError):
        raise problem from None
    if matrix.shape != (size, size) or not np.isfinite(matrix).all():
        raise problem
    return matrix
