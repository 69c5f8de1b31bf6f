"""Replace some words of a text and keep every other byte."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.formats.motion import finite_sample, typical_size
from shapealign.formats.polygons import runs
from shapealign.formats.text.printing import printed
from shapealign.formats.text.words import Words
from shapealign.geometry.shape import Shape

_BLOCK_WORDS = 1 << 14
_LEAST_DIGITS = 6  # across the shape, however few the input has
_MOST_DIGITS = 17  # all that a float64 holds


@dataclass(frozen=True, eq=False)
class Edit:
    """New spellings for some words of a text."""

    targets: np.ndarray  # word numbers, ascending
    spell: Callable[[slice], tuple[np.ndarray, np.ndarray]]  # some targets' new bytes, end to end, and their lengths


def write_numbers(
    words: Words, targets: np.ndarray, values: np.ndarray, scale: float = 1.0, quote: bytes = b""
) -> Edit:
    """Put rows of values in place of rows of words, with no less precision than those had."""
    if not np.isfinite(values).all():
        finite = np.isfinite(values).all(axis=1)
        targets, values = targets[finite], values[finite]
    places, notation = _style(words, targets, values, scale)
    flat_targets, flat_values = _ascending(targets.ravel(), values.ravel())

    def spell(block: slice) -> tuple[np.ndarray, np.ndarray]:
        return printed(flat_values[block], places, notation, words.decimal_mark, quote)

    return Edit(flat_targets, spell)


def write_integers(targets: np.ndarray, values: np.ndarray) -> Edit:
    """Put whole numbers in place of words."""
    flat_targets, flat_values = _ascending(targets.ravel(), values.ravel())

    def spell(block: slice) -> tuple[np.ndarray, np.ndarray]:
        spelled = [b"%d" % value for value in flat_values[block].tolist()]
        return np.frombuffer(b"".join(spelled), np.uint8), np.array([len(word) for word in spelled])

    return Edit(flat_targets, spell)


def move_words(words: Words, targets: np.ndarray, sources: np.ndarray) -> Edit:
    """Put each source word in place of its target."""
    changed = targets != sources
    targets, sources = _ascending(targets[changed], sources[changed])

    def spell(block: slice) -> tuple[np.ndarray, np.ndarray]:
        starts = words.starts[sources[block]]
        lengths = words.ends[sources[block]] - starts
        return np.frombuffer(words.text, np.uint8)[runs(starts, lengths)], lengths

    return Edit(targets, spell)


def edited(words: Words, edits: Sequence[Edit]) -> Iterator[bytes]:
    """Yield the new text, a block at a time."""
    text = np.frombuffer(words.text, np.uint8)
    edges = np.arange(0, len(words) + _BLOCK_WORDS, _BLOCK_WORDS)
    cuts = [np.searchsorted(edit.targets, edges).tolist() for edit in edits]
    done = 0
    for index in range(len(edges) - 1):
        blocks = [(edit, slice(*cut[index : index + 2])) for edit, cut in zip(edits, cuts, strict=True)]
        pieces = [(edit.targets[block], *edit.spell(block)) for edit, block in blocks if block.stop > block.start]
        if pieces:
            targets, spelled, lengths = (np.concatenate(part) for part in zip(*pieces, strict=True))
            starts, ends = words.starts[targets], words.ends[targets]
            first, last = int(starts.min()), int(ends.max())
            yield words.text[done:first]
            yield splice(text[first:last], starts - first, ends - first, spelled, lengths)
            done = last
    yield words.text[done:]


def splice(old: np.ndarray, starts: np.ndarray, ends: np.ndarray, new: np.ndarray, lengths: np.ndarray) -> bytes:
    """Return the old bytes with span k, in any order, replaced by the next lengths[k] of the new bytes."""
    order = slice(None) if np.all(starts[1:] > starts[:-1]) else np.argsort(starts, kind="stable")
    pieces = np.empty((2, 2 * len(starts) + 1), np.intp)  # where each piece starts, and how long it is
    pieces[0, 0::2] = np.append(0, ends[order])
    pieces[1, 0::2] = np.append(starts[order], len(old)) - pieces[0, 0::2]
    pieces[0, 1::2] = (len(old) + np.cumsum(lengths) - lengths)[order]
    pieces[1, 1::2] = lengths[order]
    return np.concatenate([old, new]).take(runs(pieces[0], pieces[1])).tobytes()


def decimal_places(values: np.ndarray, wanted: int = 0) -> int:
    """Return the wanted number of places, or more if the shape needs them, or fewer if a float64 lacks them."""
    largest = float(np.median(np.abs(sample).max(axis=1))) if len(sample := finite_sample(values)) else 0.0
    size = typical_size(values) or largest or 1.0
    least = _LEAST_DIGITS - 1 - math.floor(math.log10(size))
    most = _MOST_DIGITS - 1 - math.floor(math.log10(largest or 1.0))
    return max(min(max(wanted, least), most), 1)


def _style(words: Words, targets: np.ndarray, values: np.ndarray, scale: float) -> tuple[int, str]:
    """Return decimal places and a printf notation like those of a sample of the old words."""
    sample = [words.word(index).strip(b'"').lower() for index in targets[:: len(targets) // 60 + 1].ravel().tolist()]
    mark = words.decimal_mark.encode()
    plain = [len(word.partition(mark)[2]) for word in sample if b"e" not in word]
    if 2 * len(plain) >= len(sample):
        shrinkage = max(0, math.ceil(-math.log10(scale) - 1e-6))
        return decimal_places(values, max(plain, default=0) + shrinkage), "f"
    written = max(len(word.partition(mark)[2].partition(b"e")[0]) for word in sample)
    needed = decimal_places(values) + math.floor(math.log10(np.abs(finite_sample(values)).max() or 1.0))
    return min(max(written, needed), 2 * _MOST_DIGITS), "e"


def _ascending(targets: np.ndarray, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sort items by their targets, unless those are in order already."""
    if np.all(targets[1:] > targets[:-1]):
        return targets, items
    order = np.argsort(targets, kind="stable")
    return targets[order], items[order]


def position_style(shape: Shape) -> bytes:
    """Return a printf pattern for x, y and z with enough decimals for the shape."""
    return b" ".join([b"%%.%df" % (decimal_places(shape.vertices) + 3)] * 3)
