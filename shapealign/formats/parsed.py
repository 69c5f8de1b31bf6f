"""What every parser returns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shapealign.formats.colours import colour_bytes
from shapealign.formats.motion import Motion
from shapealign.formats.polygons import reversed_corners, runs, triangulate
from shapealign.formats.source import Unreadable
from shapealign.formats.text.editing import Edit, edited, move_words, write_numbers
from shapealign.formats.text.encoding import Text
from shapealign.formats.text.words import Words
from shapealign.geometry.shape import Shape


@dataclass(frozen=True, eq=False)
class Parsed:
    """A file's shape, what the file says about it, and how to write a moved copy."""

    shape: Shape
    moved: Callable[[Motion], Iterable[bytes]]  # its moved copy, in pieces
    references: Callable[[], Iterable[bytes]] = tuple  # the names of its materials, textures and buffers
    notes: Callable[[Motion], list[str]] = lambda motion: []  # what a moved copy gets wrong
    colours: Callable[[], np.ndarray | None] = lambda: None  # of its vertices, as (n, 3) bytes
    embedded_materials: bool = False
    single_precision: bool = False  # the format has no wider type for coordinates
    system: str = ""  # "LPS" or "RAS", if it says so
    up: str = ""  # the axis that it says is up
    refers_to_shapes: bool = False  # to files that get aligned copies of their own, so its copy must take them in
    metres_per_unit: float = 1.0  # if it says so
    remarks: tuple[str, ...] = ()  # what is odd about it, though it is read
    # Its moved copy as a GLB file that loses nothing, if it has one, and the names that this still refers to.
    as_glb: Callable[[Motion], tuple[list[bytes], list[bytes]]] | None = None


def leading_triples(words: Words, firsts: np.ndarray, widths: np.ndarray, what: str) -> np.ndarray:
    """Return the first three words of each stretch of words."""
    if len(widths) and widths.min() < 3:
        line = words.line_number(firsts[widths < 3][0] - (widths[widths < 3][0] == 0))
        raise Unreadable(f"line {line} has fewer than the three numbers of a {what}")
    return runs(firsts, np.broadcast_to(3, len(firsts))).reshape(-1, 3)


def text_mesh(
    text: Text,
    words: Words,
    position_words: np.ndarray,
    normal_words: np.ndarray,
    corner_words: np.ndarray,
    corners: np.ndarray,
    sizes: np.ndarray,
) -> Parsed:
    """Read a mesh whose coordinates and polygon corners are one word each."""
    vertices = words.floats(position_words)

    def moved(motion: Motion) -> Iterable[bytes]:
        edits = [write_numbers(words, position_words, motion.points(vertices), motion.scale)]
        edits.append(turned_normals(words, normal_words, motion))
        if motion.mirrors:
            edits.append(move_words(words, corner_words, corner_words[reversed_corners(sizes)]))
        return text.encoded(edited(words, edits))

    return Parsed(Shape(vertices, triangulate(vertices, corners, sizes)), moved)


def text_colours(words: Words, firsts: np.ndarray, widths: np.ndarray, skipped: int) -> np.ndarray | None:
    """Read the three words that follow the skipped ones on each vertex's line. A vertex without them is white."""
    coloured = widths >= skipped + 3
    if not coloured.any():
        return None
    colours = np.full((len(firsts), 3), 255, np.uint8)
    colours[coloured] = colour_bytes(words.floats(firsts[coloured, None] + skipped + np.arange(3)))
    return colours


def turned_normals(words: Words, normal_words: np.ndarray, motion: Motion) -> Edit:
    """Return the edit that turns normals. Those that are not numbers stay as they are."""
    return write_numbers(words, normal_words, motion.normals(words.numbers(normal_words)[0]))
