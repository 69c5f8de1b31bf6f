"""Where the words of a text lie, and what numbers they are."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from shapealign.formats.source import Unreadable, quoted
from shapealign.formats.text import digits
from shapealign.formats.text.encoding import decoded
from shapealign.formats.text.spelling import number

_BLOCK_WORDS = 15_000  # so that temporary arrays stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Words:
    """The words of a text. The methods take an array, of any shape, of word numbers."""

    text: bytes
    scan: np.ndarray  # the text's bytes, padded, with whatever does not count blanked out
    starts: np.ndarray
    ends: np.ndarray
    line_bounds: np.ndarray  # line k, not counting blank lines, has the words from line_bounds[k] to line_bounds[k + 1]
    decimal_mark: str = "."

    def __len__(self) -> int:
        return len(self.starts)

    def word(self, index: int) -> bytes:
        """Return one word as the file spells it."""
        return self.text[self.starts[index] : self.ends[index]]

    def line_number(self, index: int) -> int:
        """Return the line that a word is on, counted from 1."""
        end = int(self.starts[index])
        return 1 + max(self.text.count(b"\n", 0, end), self.text.count(b"\r", 0, end))

    def complaint(self, index: int, expected: str) -> Unreadable:
        """Return the error for a word that is not what was expected."""
        return Unreadable(f"line {self.line_number(index)} has {quoted(self.word(index))} where {expected} should be")

    def keywords(self, indices: np.ndarray) -> np.ndarray:
        """Return a code for each word that ignores letter case, to compare with `keyword`."""
        codes = np.empty(len(indices), np.uint64)
        for block, starts, ends in self._blocks(indices):
            lengths = np.minimum(ends - starts, 8).astype(np.uint8)
            codes[block] = (digits.eight_bytes(self.scan, starts) | 0x2020202020202020) << (64 - 8 * lengths)
        return codes

    def numbers(self, indices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the value of each word, and whether it is a number at all."""
        values, valid = np.empty(indices.size), np.empty(indices.size, bool)
        for block, starts, ends in self._blocks(indices):
            values[block], valid[block] = digits.decimals(self.scan, starts, ends, ord(self.decimal_mark))
            if not valid[block].all():
                rest = np.flatnonzero(~valid[block])
                values[block][rest], valid[block][rest] = self._unusual_numbers(starts[rest], ends[rest])
        return values.reshape(indices.shape), valid.reshape(indices.shape)

    def floats(self, indices: np.ndarray) -> np.ndarray:
        """Read numbers, and refuse any other word."""
        values, valid = self.numbers(indices)
        if not valid.all():
            raise self.complaint(indices[~valid].min(), "a number")
        return values

    def integers(self, indices: np.ndarray, until: bytes | None = None) -> np.ndarray:
        """Read whole numbers. A word is only read up to the character `until`."""
        values = np.empty(indices.size, np.int64)
        for block, starts, ends in self._blocks(indices):
            values[block], plain = self._unsigned(starts, ends, until)
            if plain.all():
                continue
            rest = np.flatnonzero(~plain)
            negated, plain = self._unsigned(starts[rest] + 1, ends[rest], until)
            values[block][rest] = -negated
            for place in block.start + rest[~plain | (self.scan[starts[rest]] != ord("-"))]:
                values[place] = self._unusual_integer(indices.flat[place], until)
        return values.reshape(indices.shape)

    def _blocks(self, indices: np.ndarray) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield the starts and ends of some words a block at a time, each with its slice of the flat indices."""
        flat = indices.ravel()
        for first in range(0, len(flat), _BLOCK_WORDS):
            block = slice(first, first + _BLOCK_WORDS)
            yield block, self.starts.take(flat[block]).astype(np.intp), self.ends.take(flat[block])

    def _unsigned(self, starts: np.ndarray, ends: np.ndarray, until: bytes | None) -> tuple[np.ndarray, np.ndarray]:
        """Read the leading digits of words, and tell where those are the whole word or stop at `until`."""
        values, lengths = digits.leading_digits(self.scan, starts)
        stops = starts + lengths
        complete = stops == ends
        if until:
            complete |= self.scan.take(stops) == ord(until)
        return values, complete & (lengths > 0)

    def _unusual_integer(self, index: int, until: bytes | None) -> int:
        """Read a whole number that is not plain digits, such as 1e3 or 2.0, or refuse the word."""
        value = number(decoded(self.word(index).partition(until or b" ")[0]))
        if value is None or not value.is_integer() or abs(value) > 2**53:
            raise self.complaint(index, "a whole number")
        return int(value)

    def _unusual_numbers(self, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Read the words that the quick way could not, and tell which of them are numbers."""
        words = [self.text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]
        joined = b"\n".join(words)
        if b"_" not in joined and (self.decimal_mark == "." or b"." not in joined):
            try:
                dotted = joined.replace(self.decimal_mark.encode(), b".").split(b"\n")
                if len(dotted) == len(words):
                    return np.fromiter(map(float, dotted), np.float64), np.ones(len(words), bool)
            except ValueError:
                pass
        found = [number(decoded(word), self.decimal_mark) for word in words]
        return np.array(found, np.float64), np.array([value is not None for value in found])


def keyword(word: bytes) -> np.uint64:
    """Return the code of a word of up to eight letters, to compare with `Words.keywords`."""
    return np.uint64(int.from_bytes(word[:8].lower().rjust(8, b"\0"), "little"))
