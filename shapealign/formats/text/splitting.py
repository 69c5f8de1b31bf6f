"""Split a text into words, at white space or at a delimiter."""

import re

import numpy as np

from shapealign.formats.text.digits import PADDING
from shapealign.formats.text.words import Words

_HASH_COMMENT = re.compile(rb"#(?!QNAN|SNAN|IND\d*\s|INF\d*\s)[^\r\n]*")  # 1.#QNAN is a number on Windows
_BLOCK_BYTES = 1 << 17  # so that temporary arrays stay in the processor's cache
_LINE_END = re.compile(rb"[\r\n]")
_INVISIBLE = ("\ufeff", "\u00a0", "\u200b", "\u202f", "\u3000")
_Spans = tuple[np.ndarray, np.ndarray, np.ndarray]  # starts, ends, and the number of each line's last word


def blanked(text: bytes, *ignored: re.Pattern[bytes]) -> np.ndarray:
    """Return a padded copy of the text with spaces for whatever matches, and for invisible characters."""
    scan = np.empty(len(text) + PADDING, np.uint8)
    scan[: len(text)] = np.frombuffer(text, np.uint8)
    scan[len(text) :] = ord("\n")
    invisible = [] if text.isascii() else [re.compile(character.encode()) for character in _INVISIBLE]
    for pattern in (*ignored, *invisible):
        for match in pattern.finditer(text):
            scan[match.start() : match.end()] = ord(" ")
    return scan


def without_comments(text: bytes, *ignored: re.Pattern[bytes]) -> np.ndarray:
    """Return a padded copy of the text with its # comments blanked out. Finding a byte is faster than a pattern."""
    scan = blanked(text, *ignored)
    start = text.find(b"#")
    while start >= 0:
        comment = _HASH_COMMENT.match(text, start)
        end = comment.end() if comment else start + 1
        if comment:
            scan[start:end] = ord(" ")
        start = text.find(b"#", end)
    return scan


def split_words(text: bytes, scan: np.ndarray, start: int = 0) -> Words:
    """Return the words of a mesh file, from `start` on. Its first numbers show the decimal mark."""
    return _split(text, scan, start, None, _decimal_mark(scan[start : start + 4096].tobytes()), quoting=False)


def split_cells(text: bytes, scan: np.ndarray, delimiter: str | None, decimal_mark: str) -> Words:
    """Return the cells of a table, without their quotes and padding. Empty cells count, but empty rows do not."""
    return _split(text, scan, 0, delimiter, decimal_mark, quoting=b'"' in text)


def rest_of_line(text: bytes, start: int) -> bytes:
    """Return the text from a place to the end of its line."""
    end = _LINE_END.search(text, start)
    return text[start : end.start() if end else None]


def _split(text: bytes, scan: np.ndarray, position: int, delimiter: str | None, mark: str, quoting: bool) -> Words:
    """Split the text from a position into words and lines, a block of whole lines at a time."""
    kind = np.int32 if len(scan) < 2**31 else np.int64
    starts, ends, bounds, count = [np.empty(0, kind)], [np.empty(0, kind)], [np.zeros(1, kind)], 0
    while position < len(text):
        match = _LINE_END.search(scan.data, min(position + _BLOCK_BYTES, len(text)))
        stop = match.end() if match else len(scan)
        block = scan[position:stop]
        if quoting:
            _unquote(block, ord(delimiter or " "))
        spans = _at_delimiter(block, ord(delimiter)) if delimiter else _at_white_space(block)
        for whole, part, offset in zip((starts, ends, bounds), spans, (position, position, count + 1), strict=True):
            whole.append(np.add(part, offset, dtype=kind))
        count, position = count + len(spans[0]), stop
    return Words(text, scan, np.concatenate(starts), np.concatenate(ends), np.concatenate(bounds), mark)


def _is_line_end(characters: np.ndarray) -> np.ndarray:
    return (characters == ord("\n")) | (characters == ord("\r"))


def _between(separators: np.ndarray, block: np.ndarray) -> _Spans:
    """Return the spans between separators, and which of them end a line."""
    starts = np.empty_like(separators)
    starts[0] = 0
    np.add(separators[:-1], 1, out=starts[1:])
    return starts, separators, np.flatnonzero(_is_line_end(block.take(separators)))


def _at_white_space(block: np.ndarray) -> _Spans:
    """Split a block at runs of white space, and drop its blank lines."""
    starts, ends, lasts = _between(np.flatnonzero(block <= ord(" ")), block)
    filled = ends > starts
    if filled.all():
        return starts, ends, lasts
    kept = np.flatnonzero(filled)
    words_so_far = np.cumsum(filled, dtype=np.int32).take(lasts)
    return starts.take(kept), ends.take(kept), words_so_far[np.diff(words_so_far, prepend=0) > 0] - 1


def _at_delimiter(block: np.ndarray, delimiter: int) -> _Spans:
    """Split a block at a delimiter, trim the cells, and drop the rows whose cells are all empty."""
    separating = _is_line_end(block) | (block == delimiter)
    starts, ends, lasts = _between(np.flatnonzero(separating), block)
    solid = (block > ord(" ")) & ~separating
    if not (solid | separating).all():
        places = np.concatenate([[-1], np.flatnonzero(solid), [len(block)]])
        starts = np.minimum(places[np.searchsorted(places, starts)], ends)
        ends = np.maximum(places[np.searchsorted(places, ends) - 1] + 1, starts)
    widths = np.diff(lasts, prepend=-1)
    filled_rows = np.logical_or.reduceat(ends > starts, lasts - widths + 1)
    kept = np.repeat(filled_rows, widths)
    return starts[kept], ends[kept], np.cumsum(widths[filled_rows]) - 1


def _unquote(block: np.ndarray, delimiter: int) -> None:
    """Blank out pairs of quotes and hide the delimiters between them. A lone quote, as for inches, is text."""
    quotes = np.flatnonzero(block == ord('"'))
    lines = np.searchsorted(np.flatnonzero(_is_line_end(block)), quotes)
    paired = quotes[np.bincount(lines)[lines] % 2 == 0]
    delimiters = np.flatnonzero(block == delimiter)
    block[delimiters[np.searchsorted(paired, delimiters) % 2 == 1]] = ord("_")
    block[paired] = ord(" ")


def _decimal_mark(head: bytes) -> str:
    """Find a mesh's decimal mark. Exporters that follow the computer's locale write commas in any format."""
    commas = len(re.findall(rb"\s-?\d+,\d+\s", head)) if b"," in head else 0
    return "," if commas and commas > len(re.findall(rb"\s-?\d+\.\d+\s", head)) else "."
