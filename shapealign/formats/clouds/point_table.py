"""Point clouds and landmarks as text tables: XYZ, PTS, CSV, TXT, ASC."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from shapealign.formats.colours import CHANNEL_NAMES, colour_bytes
from shapealign.formats.landmarks.table import landmark_format_in
from shapealign.formats.motion import Motion, coded_as_missing
from shapealign.formats.parsed import Parsed
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_of_columns,
    turned,
    unmoved_notes,
    unnamed_normals,
    unnamed_notes,
)
from shapealign.formats.source import Source, Unreadable, cut_short
from shapealign.formats.systems import LPS, RAS
from shapealign.formats.table import format_suffix
from shapealign.formats.text.editing import edited, position_style, write_numbers
from shapealign.formats.text.grid import CellGrid, name_words, read_grid
from shapealign.formats.text.printing import lines
from shapealign.formats.text.spelling import number
from shapealign.formats.text.words import Words
from shapealign.geometry.shape import Shape

_MOST_UNNAMED_COLUMNS = 16
_AXIS_WORDS = (
    {"x", "px", "posx", "coordx", "xcoord", "xpos", "easting", "east"},
    {"y", "py", "posy", "coordy", "ycoord", "ypos", "northing", "north"},
    {"z", "pz", "posz", "coordz", "zcoord", "zpos", "elevation", "elev", "height", "altitude"},
)
_OTHER_AXIS_LETTERS = ("abc", "ijk", "uvw", "ars", "lps")  # each in alphabetical order
_SURVEY_LETTERS = {"e": "easting", "n": "northing", "h": "height"}
_NORMAL_WORDS = {"n", "nx", "ny", "nz", "normal", "normals", "norm"}
_DEGREE_WORDS = {"lat", "latitude", "lon", "long", "longitude"}
_FEWEST_MISNAMED_POINTS = 500  # a shorter table whose columns have other names is a list of measurements
_OBJ_KEYWORDS = ("vn", "vt", "f")
_OBJ_VERTEX = re.compile(rb"(?m)^v[ \t]")
_BRACKETED = re.compile(r"[(\[{]+\s*[-+.,\deE]*$")
_FILE_SUFFIXES = (".obj", ".off", ".ply", ".stl", ".glb", ".gltf", ".npy", ".npz", ".pcd", ".xyz", ".pts")


def coordinates_in(grid: CellGrid) -> tuple[list[int], np.ndarray, np.ndarray]:
    """Return the columns of x, y and z, the first cell of each point's row, and the points. A missing one is NaN."""
    _refuse_other_content(grid)
    columns = _named_coordinates(_names_in(grid)) or _unnamed_coordinates(grid, _names_in(grid))
    heads, vertices = grid.read(columns)
    empty = np.isnan(vertices).all(axis=0)
    if empty.any() and not empty.all():
        raise Unreadable(f"the column for {'xyz'[empty.argmax()]} has no numbers")
    vertices[coded_as_missing(vertices)] = np.nan
    return columns, heads, vertices


def system_of(grid: CellGrid, columns: list[int]) -> str:
    """Return RAS or LPS if the columns are named by those letters, as 3D Slicer does."""
    names = _names_in(grid)
    letters = "".join(word for column in columns for word in names[column][:1]).upper() if names else ""
    return letters if letters in (LPS, RAS) else ""


def _names_in(grid: CellGrid) -> list[list[str]]:
    return [name_words(name) for name in (grid.names or [])[: grid.dialect.width]]


def parse(source: Source) -> Parsed:
    """Read a table with one point in each row."""
    if kind := landmark_format_in(source.data):
        raise Unreadable(f"it holds landmarks as {kind.name}: move it with `shapealign apply`")
    grid = read_grid(source.data)
    names, (columns, heads, vertices) = _names_in(grid), coordinates_in(grid)
    suffix = format_suffix(source.path)
    if suffix == ".pts" and (grid.declared_count or 0) > len(vertices):
        raise cut_short(grid.declared_count or 0, "points")

    def moved(motion: Motion) -> Iterable[bytes]:
        cells, quote = grid.cells, b""
        if grid.dialect.delimiter == grid.dialect.decimal_mark:
            cells, quote = _with_quotes(cells), b'"'
        edits = [write_numbers(cells, heads[:, None] + columns, motion.points(vertices), motion.scale, quote)]
        for _, triple, quantity in _further_quantities(grid, columns, suffix):
            if quantity.turns:
                wide_enough = grid.widths[np.searchsorted(grid.heads, heads)] > max(triple)
                targets = heads[wide_enough, None] + triple
                values = turned(quantity, grid.cells.numbers(targets)[0], motion)
                edits.append(write_numbers(cells, targets, values, quote=quote))
        return grid.text.encoded(edited(cells, edits))

    def notes(motion: Motion) -> list[str]:
        found = _further_quantities(grid, columns, suffix)
        known = [column for _, triple, _ in found for column in triple]
        unnamed = unnamed_notes(_sample(grid), 0, columns + known) if grid.dialect.width >= 6 else []
        return unmoved_notes((label, quantity) for label, _, quantity in found) + unnamed

    return Parsed(
        Shape(vertices),
        moved,
        notes=notes,
        colours=lambda: _colours(grid, names, heads, max(columns) + 1, suffix),
        system=system_of(grid, columns),
    )


def _colours(grid: CellGrid, names: list[list[str]], heads: np.ndarray, first: int, suffix: str) -> np.ndarray | None:
    """Read the named colour columns, or else the three beside the coordinates and normals if they could be colours."""
    named = [channels for channels in CHANNEL_NAMES if all([name] in names for name in channels)]
    if named:
        columns = [names.index([name]) for name in named[0]]
    else:
        normals = _unnamed_normals(grid, first) or []
        columns = [column for column in grid.dialect.numeric_columns if column >= first and column not in normals]
        columns = columns[-3:] if suffix == ".pts" else columns  # which has an intensity first
        if len(columns) == 4 and set(grid.dialect.column(columns[3])) == {255}:  # an alpha
            columns.pop()
        sample = {value for column in columns for value in grid.dialect.column(column)}
        fits = suffix == ".xyzrgb" or (sample <= set(range(256)) and max(sample, default=0) > 1)
        if len(columns) != 3 or not fits or (grid.names and grid.headed):
            return None
    wide_enough = grid.widths[np.searchsorted(grid.heads, heads)] > max(columns)
    colours = np.full((len(heads), 3), 255, np.uint8)
    colours[wide_enough] = colour_bytes(grid.cells.numbers(heads[wide_enough, None] + columns)[0])
    return colours


def _refuse_other_content(grid: CellGrid) -> None:
    """Refuse texts whose three columns of numbers are not all the points, or not only the points."""
    if _OBJ_VERTEX.search(grid.text.content, 0, 4096) and any(row[0] in _OBJ_KEYWORDS for row in grid.dialect.rows):
        raise Unreadable("the file is named as a table but holds OBJ: name it .obj")
    if all(_BRACKETED.match(row[0]) for row in grid.dialect.rows):
        raise Unreadable("the rows are wrapped in brackets: remove them")
    if len(grid.heads) == 4 and any([*map(number, row)] == [0, 0, 0, 1] for row in grid.dialect.rows):
        raise Unreadable("the table is a 4 x 4 matrix, not a shape")


def _distinct(columns: list[int | None]) -> list[int] | None:
    found = [column for column in columns if column is not None]
    return found if len(set(found)) == 3 else None


def _named_coordinates(names: list[list[str]]) -> list[int] | None:
    """Find three columns named alike, as plainly as can be: 'x' before 'x error'. ParaView writes 'Points:0'."""
    if ["e"] in names and ["n"] in names and ["x"] not in names:
        names = [[_SURVEY_LETTERS.get(words[0], words[0])] if len(words) == 1 else words for words in names]
    axes = [
        {
            column: tuple(word for word in words if word not in wanted and words != ["points", str(axis)])
            for column, words in enumerate(names)
            if (wanted.intersection(words) or words == ["points", str(axis)]) and not _NORMAL_WORDS.intersection(words)
        }
        for axis, wanted in enumerate(_AXIS_WORDS)
    ]
    shared = set.intersection(*(set(other_words.values()) for other_words in axes))
    if len(shared) > 1 and all(any(map(str.isdigit, words)) for words in shared):
        raise Unreadable("each row has several points, as in x1, y1, z1, x2: put one point in a row")

    def plainest(other_words: dict[int, tuple[str, ...]], near: int = 0) -> int | None:
        ranks = [
            (words not in shared, set("xyz").isdisjoint(names[column]), len(words), abs(column - near), column)
            for column, words in other_words.items()
        ]
        return min(ranks)[-1] if ranks else None

    # R calls the row numbers of a table that it has read back X, so of two alike the one beside y is taken.
    return _distinct([plainest(other_words, near=plainest(axes[1]) or 0) for other_words in axes])


def _further_quantities(grid: CellGrid, coordinates: list[int], suffix: str) -> list[tuple[str, list[int], Quantity]]:
    """Return a label, the columns and the meaning of each triple of columns other than the coordinates."""
    if grid.dialect.width < 6:
        return []
    sample, found = _sample(grid), []
    named = {" ".join(words): column for column, words in enumerate(_names_in(grid)) if column not in coordinates}
    for stem, names in column_triples(list(named)):
        triple = [named[name] for name in names]
        found.append((", ".join(names), triple, quantity_of_columns(stem, sample[:, triple])))
    sample[:, [column for _, triple, _ in found for column in triple]] = np.nan
    normals = unnamed_normals(sample, max(coordinates) + 1)
    if not normals and suffix in (".xyz", ".xyzn") and _ends_in_vectors(grid, coordinates):
        normals = [[3, 4, 5]]
    return found + [("", triple, Quantity.NORMAL) for triple in normals]


def _unnamed_coordinates(grid: CellGrid, names: list[list[str]]) -> list[int]:
    """Return the first three columns of numbers, after any that number or label the rows."""
    dialect = grid.dialect
    columns = list(dialect.numeric_columns)
    for letters in "ras", "lps":
        if all([letter] in names for letter in letters):
            return [names.index([letter]) for letter in letters]
    _refuse_other_tables(grid, names)
    whole = {column: all(value.is_integer() for value in dialect.column(column)) for column in columns}
    before_normals = len(columns) >= 6 and _unnamed_normals(grid, columns[3]) == columns[3:6]
    numbered_rows = whole[columns[0]] and len(columns) == 4
    if len(grid.heads) in (1, 3) and len(columns) > 3 and not (before_normals or numbered_rows):
        raise Unreadable("its points may run along the rows: put one point in a row, or name the columns x, y and z")
    if not before_normals and [whole[column] for column in columns[:5]] == [True, True, False, False, False]:
        raise Unreadable("the first two columns may be row numbers or coordinates: name the columns x, y and z")
    slices = dialect.decimal_mark in dialect.rows[0][columns[0]] and _mostly_repeats(grid, columns[0])
    stands_out = whole[columns[0]] and not slices and not any(whole[other] for other in columns[1:4])
    if not before_normals and sum([stands_out, len(columns) > 3, _numbers_the_rows(grid, columns[0])]) >= 2:
        columns.pop(0)
    if len(columns) < 3:
        raise Unreadable("the table is not a shape: it has row numbers and only 2 of the 3 columns needed")
    if columns[0] == 0 and len(columns) > 3 and any(_names_axes_late(line, dialect.width) for line in grid.above):
        raise Unreadable("the header has more words than there are columns: put names with spaces in quotes")
    # Between spaces, a title of the right length would pass for a header, but a title is no reason to refuse.
    short = len(grid.heads) < _FEWEST_MISNAMED_POINTS and (dialect.delimiter or dialect.numeric_columns[0] > 0)
    counts = all(whole[column] for column in columns[:3])
    numbered = counts and len(grid.heads) >= 10 and _numbers_the_rows(grid, columns[0])
    if numbered or ((short or counts) and _has_meaningful_names(grid, columns[:3])):
        raise Unreadable(
            "the table holds labels or measurements, not coordinates: if it is a shape, name its columns x, y and z"
        )
    return columns[:3]


def _refuse_other_tables(grid: CellGrid, names: list[list[str]]) -> None:
    """Refuse a table without columns named x, y and z if its names or its width show that it is no shape."""
    columns, words = grid.dialect.numeric_columns, {word for name in names for word in name}
    if any(cell.lower().endswith(_FILE_SUFFIXES) for cell in grid.dialect.rows[0]):
        raise Unreadable("the table lists files, so it is not a point cloud")
    if len(words & _DEGREE_WORDS) >= 2:
        raise Unreadable("the table has latitudes and longitudes: project them to x, y and z in one unit")
    if len(columns) < 3:
        raise Unreadable(f"the table is not a shape: it has numbers in only {len(columns)} of the 3 columns needed")
    if ["x"] in names and ["y"] in names and not all(names[column] in (["x"], ["y"]) for column in columns[:2]):
        raise Unreadable("the table is not a shape: it has columns x and y, but no z")
    if len(columns) > _MOST_UNNAMED_COLUMNS:
        raise Unreadable(f"the table is not a point cloud: none of its {len(columns)} columns is named x, y or z")


def _names_axes_late(line: str, width: int) -> bool:
    """Say whether a header is like 'GPS Time X Y Z', whose words cannot be matched to the columns."""
    words = re.split("[:=]", line.lower().lstrip("#/% "))[-1].split()
    return len(words) > width and any(words[start : start + 3] == ["x", "y", "z"] for start in range(2, len(words)))


def _has_meaningful_names(grid: CellGrid, columns: list[int]) -> bool:
    """Say whether columns have names of their own, unlike R's V1, V2, V3 or the R, A, S of medical images."""
    names = {grid.names[column].rstrip("0123456789") for column in columns} if grid.names and grid.headed else set()
    return len(names) > 1 and "".join(sorted(names)).lower() not in _OTHER_AXIS_LETTERS


def _mostly_repeats(grid: CellGrid, column: int) -> bool:
    values = grid.cells.numbers(grid.heads[grid.widths == grid.dialect.width][:1000] + column)[0]
    return 2 * len(set(values.tolist())) <= len(values) + 1


def _numbers_the_rows(grid: CellGrid, column: int) -> bool:
    """Tell whether a column counts up by one, in whole numbers."""
    rows = grid.heads[grid.widths == grid.dialect.width][:1000]
    values, valid = grid.cells.numbers(rows + column)
    steps = np.diff(values[valid & np.isfinite(values)])
    return len(steps) >= 2 and bool((steps == 1).all()) and b"." not in grid.cells.word(rows[0] + column)


def _unnamed_normals(grid: CellGrid, first: int) -> list[int] | None:
    return next(iter(unnamed_normals(_sample(grid), first)), None)


def _sample(grid: CellGrid) -> np.ndarray:
    """Return the numbers of up to 500 whole rows, with NaN for other cells."""
    rows = grid.heads[grid.widths == grid.dialect.width]
    return grid.cells.numbers(rows[:: len(rows) // 500 + 1, None] + np.arange(grid.dialect.width))[0]


def _ends_in_vectors(grid: CellGrid, coordinates: list[int]) -> bool:
    """Say whether columns 4 to 6 are MeshLab's normals, which have any length but, unlike colours, both signs."""
    if grid.names or coordinates != [0, 1, 2] or grid.dialect.numeric_columns != list(range(6)):
        return False
    extras = [grid.dialect.column(column) for column in (3, 4, 5)]
    return sum(min(values, default=0) < 0 < max(values, default=0) for values in extras) >= 2


def _with_quotes(cells: Words) -> Words:
    """Return cells that take in their quotes, for a table in which every number with a decimal comma needs them."""
    text = np.frombuffer(cells.text, np.uint8)
    solid = np.flatnonzero(text > ord(" "))
    before = solid.take(np.searchsorted(solid, cells.starts) - 1, mode="clip")
    after = solid.take(np.searchsorted(solid, cells.ends), mode="clip")
    quoted = (text[before] == ord('"')) & (text[after] == ord('"'))
    return replace(cells, starts=np.where(quoted, before, cells.starts), ends=np.where(quoted, after + 1, cells.ends))


def write(shape: Shape) -> Iterator[bytes]:
    """Yield an XYZ file of the vertices."""
    return lines(position_style(shape) + b"\n", shape.vertices)
