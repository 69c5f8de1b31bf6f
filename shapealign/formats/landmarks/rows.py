"""Tables with a landmark in each row, among them Landmark Editor's .pts and ShapeWorks' .particles."""

import numpy as np

from shapealign.formats.clouds.point_table import coordinates_in, system_of
from shapealign.formats.landmarks.marks import LandmarkFile, Marks
from shapealign.formats.text.encoding import Text, decoded
from shapealign.formats.text.grid import read_grid


def parse(text: Text) -> list[Marks]:
    grid = read_grid(text.content)
    columns, heads, points = coordinates_in(grid)
    points[~np.isfinite(points).all(axis=1)] = np.nan
    cells = heads[:, None] + columns
    spans = np.stack([grid.cells.starts[cells], grid.cells.ends[cells]], axis=2)
    labels = [decoded(grid.cells.word(head)) for head in heads.tolist()] if min(columns) else []
    return [Marks(points, spans, labels, (), system_of(grid, columns), decimal_mark=grid.dialect.decimal_mark)]


def write(model: LandmarkFile, marks: Marks, points: np.ndarray, name: str) -> bytes:
    """ShapeWorks drops the last point of a file that does not end its last line."""
    content = model.rewritten([points], "9999" if model.text.content.startswith(b"Version") else "NaN")
    return content if model.text.wide_encoding or content.endswith((b"\n", b"\r")) else content + b"\n"
