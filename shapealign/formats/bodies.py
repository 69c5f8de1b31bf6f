"""The values after a header, as bytes or as words, behind one interface.

A place is a byte offset in a binary body, and a word number in a text body.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from shapealign.formats.motion import type_to_hold
from shapealign.formats.quantities import stored_as
from shapealign.formats.source import Unreadable
from shapealign.formats.text.editing import Edit, edited, move_words, splice, write_integers, write_numbers
from shapealign.formats.text.encoding import Text
from shapealign.formats.text.words import Words

Places = range | np.ndarray
Column = tuple[Places, np.dtype]
_BLOCK_ROWS = 1 << 14
_PADDING = re.compile(rb"[\s\0\x1a -~]*")


def as_array(places: Places) -> np.ndarray:
    """Return places as an array, even if they are evenly spaced."""
    return np.arange(places.start, places.stop, places.step) if isinstance(places, range) else places


def _view(buffer: bytes | bytearray, dtype: np.dtype) -> np.ndarray:
    """Return an array whose item k is the value that starts at byte k."""
    return np.ndarray((max(len(buffer) - dtype.itemsize + 1, 0),), dtype, buffer, strides=(1,))


def _index(places: Places) -> slice | np.ndarray:
    return slice(places.start, places.stop, places.step) if isinstance(places, range) else places


@dataclass(frozen=True, eq=False)
class BinaryBody:
    """The values of a binary file, from byte `start` on."""

    data: bytes
    start: int

    def __len__(self) -> int:
        return len(self.data)

    def width(self, dtype: np.dtype) -> int:
        """Return how many places a value of a type takes."""
        return dtype.itemsize

    def integers(self, places: Places, dtype: np.dtype) -> np.ndarray:
        """Read whole numbers as int64."""
        with np.errstate(invalid="ignore"):
            return _view(self.data, dtype)[_index(places)].astype(np.int64)

    def rows(self, columns: Sequence[Column]) -> np.ndarray:
        """Read some columns side by side, as float64."""
        rows = np.empty((len(columns[0][0]), len(columns)))
        with np.errstate(invalid="ignore"):
            for axis, (places, dtype) in enumerate(columns):
                rows[:, axis] = _view(self.data, dtype)[_index(places)]
        return rows

    optional_rows = rows

    def packed_bits(self, places: Places, dtype: np.dtype) -> np.ndarray:
        """Read the 32 bits into which PCL packs a colour, even if they are declared to be a float."""
        return _view(self.data, np.dtype("u4").newbyteorder(dtype.byteorder))[_index(places)]

    def count_reader(self, dtype: np.dtype) -> Callable[[int], int]:
        """Return a quick function that reads the length of a list at a place."""
        return self.data.__getitem__ if dtype == np.uint8 else _view(self.data, dtype).item

    def all_equal(self, places: range, dtype: np.dtype, count: int) -> bool:
        """Say whether the lengths at some places all equal a count."""
        return bool((_view(self.data, dtype)[_index(places)] == count).all())

    def check_end(self, end: int) -> None:
        """Refuse bytes left over after the data, unless they are padding or a writer's signature."""
        if not _PADDING.fullmatch(self.data, end):
            raise Unreadable(f"the file has {len(self.data) - end:,} more bytes of data than its header claims")

    def editor(self) -> "BinaryEditor":
        """Return an editor of a copy of the bytes."""
        return BinaryEditor(bytearray(self.data), self.start)


@dataclass(eq=False)
class BinaryEditor:
    """A copy of a binary file whose values can be changed."""

    data: bytearray
    start: int
    widened: list[tuple[np.ndarray, int, np.ndarray]] = field(default_factory=list)  # places, old width, new values

    def put(self, columns: Sequence[Column], rows: np.ndarray, scale: float, may_widen: bool) -> np.dtype | None:
        """Store rows of values, and return their new type if the old one could not hold them."""
        needed = {dtype: type_to_hold(rows, dtype) for dtype in {dtype for _, dtype in columns}} if may_widen else {}
        widen = any(new != old for old, new in needed.items())
        with np.errstate(all="ignore"):
            for (places, dtype), values in zip(columns, rows.T, strict=True):
                if widen:
                    self.widened.append((as_array(places), dtype.itemsize, values))
                else:
                    _view(self.data, dtype)[_index(places)] = stored_as(values, dtype)
        return max(needed.values(), key=lambda dtype: dtype.itemsize) if widen else None

    def reorder(self, places: np.ndarray, dtype: np.dtype, order: np.ndarray) -> None:
        """Put the values at some places into another order."""
        values = _view(self.data, dtype)
        values[places] = values[places][order]

    def pieces(self, header: bytes | None, wide: np.dtype | None) -> Iterator[bytes]:
        """Yield the new file, with another header if one is given, and the coordinates in the type `wide`."""
        data = np.frombuffer(self.data, np.uint8)
        yield data[: self.start].tobytes() if header is None else header
        done = self.start
        for first in range(0, len(self.widened[0][0]) if wide else 0, _BLOCK_ROWS):
            block = slice(first, first + _BLOCK_ROWS)
            starts = np.concatenate([places[block] for places, _, _ in self.widened]) - done
            ends = np.concatenate([places[block] + width for places, width, _ in self.widened]) - done
            new = np.concatenate([values[block] for _, _, values in self.widened]).astype(wide)
            yield splice(data[done:][: ends.max()], starts, ends, new.view(np.uint8), np.full(len(new), new.itemsize))
            done += int(ends.max())
        yield data[done:].tobytes()


@dataclass(frozen=True, eq=False)
class TextBody:
    """The values of a text file, one to a word."""

    text: Text
    words: Words
    header_length: int = 0
    start = 0

    def __len__(self) -> int:
        return len(self.words)

    def width(self, dtype: np.dtype) -> int:
        """Return how many places a value takes, which is one word."""
        return 1

    def integers(self, places: Places, dtype: np.dtype) -> np.ndarray:
        """Read whole numbers as int64."""
        return self.words.integers(as_array(places))

    def rows(self, columns: Sequence[Column]) -> np.ndarray:
        """Read some columns side by side, as float64."""
        return self.words.floats(_word_rows(columns))

    def optional_rows(self, columns: Sequence[Column]) -> np.ndarray:
        """Read some columns, with NaN for a word that is not a number. A copy leaves such a row as it is."""
        return self.words.numbers(_word_rows(columns))[0]

    def packed_bits(self, places: Places, dtype: np.dtype) -> np.ndarray:
        """Read packed colours. Writers print either the whole number or the float that has those bits."""
        values = self.words.floats(as_array(places))
        whole = (values == np.rint(values)) & (np.abs(values) < 2**32)
        with np.errstate(all="ignore"):
            return np.where(whole, values.astype(np.int64).astype("u4"), values.astype("f4").view("u4"))

    def count_reader(self, dtype: np.dtype) -> Callable[[int], int]:
        """Return a quick function that reads the length of a list at a place."""

        def read(place: int) -> int:
            word = self.words.word(place)
            return int(word) if word.isdigit() and len(word) < 10 else int(self.words.integers(np.array([place]))[0])

        return read

    def all_equal(self, places: range, dtype: np.dtype, count: int) -> bool:
        """Say whether the lengths at some places all equal a count."""
        try:
            return bool((self.integers(places, dtype) == count).all())
        except Unreadable:
            return False

    def check_end(self, end: int) -> None:
        """Refuse words left over after the data, since a value too many anywhere shifts all that follow."""
        if end < len(self.words):
            raise Unreadable(
                f"the file has more values than its header claims, from line {self.words.line_number(end)}"
            )

    def editor(self) -> "TextEditor":
        """Return an editor with no edits yet."""
        return TextEditor(self)


@dataclass(eq=False)
class TextEditor:
    """The edits that make the copy of a text file."""

    body: TextBody
    edits: list[Edit] = field(default_factory=list)

    def put(self, columns: Sequence[Column], rows: np.ndarray, scale: float, may_widen: bool) -> np.dtype | None:
        """Store rows of values, and return the type that the header must declare if the old one cannot hold them."""
        if not may_widen and all(dtype.kind != "f" for _, dtype in columns) and np.isfinite(rows).all():
            self.edits.append(write_integers(_word_rows(columns), stored_as(rows, columns[0][1])))
            return None
        self.edits.append(write_numbers(self.body.words, _word_rows(columns), rows, scale))
        fits = all(type_to_hold(rows, dtype) == dtype for _, dtype in columns)
        return np.dtype("f8") if may_widen and not fits else None

    def reorder(self, places: np.ndarray, dtype: np.dtype, order: np.ndarray) -> None:
        """Put the words at some places into another order."""
        self.edits.append(move_words(self.body.words, places, places[order]))

    def pieces(self, header: bytes | None, wide: np.dtype | None) -> Iterable[bytes]:
        """Return the new file in pieces, with another header if one is given."""

        def content() -> Iterator[bytes]:
            pieces = edited(self.body.words, self.edits)
            first = next(pieces)  # everything up to the first edit, so the whole header
            yield first if header is None else header + first[self.body.header_length :]
            yield from pieces

        return self.body.text.encoded(content())


def _word_rows(columns: Sequence[Column]) -> np.ndarray:
    return np.stack([as_array(places) for places, _ in columns], axis=1)


Body = BinaryBody | TextBody
