"""Tables with a landmark in each row, among them Landmark Editor's .pts and ShapeWorks' .particles."""

import re
import unicodedata

import numpy as np

from shapealign.formats.clouds.point_table import coordinates_in, system_of
from shapealign.formats.landmarks.marks import LandmarkFile, Marks
from shapealign.formats.landmarks.units import millimetres_in
from shapealign.formats.text.encoding import Text, decoded
from shapealign.formats.text.grid import CellGrid, read_grid

_UNIT_AT_THE_END = re.compile(r"[(\[_ ]([^\W\d_]+)[)\]]?\s*$")


def parse(text: Text) -> list[Marks]:
    """Read the one specimen of a table. A column before the coordinates holds the labels."""
    grid = read_grid(text.content)
    columns, heads, points = coordinates_in(grid)
    points[~np.isfinite(points).all(axis=1)] = np.nan
    cells = heads[:, None] + columns
    spans = np.stack([grid.cells.starts[cells], grid.cells.ends[cells]], axis=2)
    labels = [decoded(grid.cells.word(head)) for head in heads.tolist()] if min(columns) else []
    unit = _unit_of(grid, columns)
    return [Marks(points * unit, spans, labels, (), system_of(grid, columns), unit, grid.dialect.decimal_mark, unit)]


def _unit_of(grid: CellGrid, columns: list[int]) -> float:
    """Return in millimetres the unit that the names of all three columns end in, as in "x (um)", or else 1."""
    names = [unicodedata.normalize("NFKC", name) for column, name in enumerate(grid.names or []) if column in columns]
    endings = map(_UNIT_AT_THE_END.search, names)
    units = {millimetres_in(ending[1]) if ending else 1.0 for ending in endings}
    return units.pop() if len(units) == 1 else 1.0


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """Write the points into a copy of the model. The last line is ended, since ShapeWorks would drop it otherwise."""
    content = model.rewritten([points], "9999" if model.text.content.startswith(b"Version") else "NaN")
    return content if model.text.wide_encoding or content.endswith((b"\n", b"\r")) else content + b"\n"
