"""What the viewer shows, as plain arrays: a page of shapes in a grid or on top of each other."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shapealign.geometry.preview import Preview
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.report.pictures.raster import Colour, brightness_of
from shapealign.report.pictures.viewpoint import best_views, look_of
from shapealign.results.result import Result

SHAPES_A_PAGE = 60
_OVERLAY_POINTS = 90_000
_SPACING = 2.1  # previews have radius 1


@dataclass(frozen=True, eq=False)
class Piece:
    """One shape in the screen's frame: right, up and towards the viewer."""

    vertices: np.ndarray  # (n, 3)
    colours: np.ndarray  # (n, 3), from 0 to 1
    solid: bool  # every three vertices are a face; otherwise they are points


@dataclass
class Scene:
    """A result divided into pages, with the state of the viewer's switches."""

    result: Result
    previews: Sequence[Preview]
    aligned: bool = True
    overlay: bool = False
    page: int = 0
    pages: list[list[int]] = field(init=False)

    def __post_init__(self) -> None:
        self._views = best_views(self.result, self.previews)
        poses = self.result.shapes
        ranking = sorted(range(len(poses)), key=lambda k: (not poses[k].doubtful, poses[k].pinned, poses[k].confidence))
        groups: dict[str, list[int]] = {name: [] for name in self._views}
        for index in ranking:
            groups[poses[index].group].append(index)
        # Groups share no frame, so they share no page.
        self.pages = [
            group[first : first + SHAPES_A_PAGE]
            for group in groups.values()
            for first in range(0, len(group), SHAPES_A_PAGE)
        ]

    def turn_page(self, step: int) -> None:
        """Go forwards or back by some pages, round and round."""
        self.page = (self.page + step) % len(self.pages)

    def describe(self) -> str:
        """Say in a few words what is being shown."""
        group = self.result.shapes[self.pages[self.page][0]].group
        where = f"page {self.page + 1} of {len(self.pages)}" + (f" ({group})" if group else "")
        return f"{'After' if self.aligned else 'Before'}, {'overlay' if self.overlay else 'grid'}, {where}"

    def rows(self) -> list[list[int]]:
        """Return the indices of the page's shapes, row by row of the grid."""
        shown = self.pages[self.page]
        columns = math.ceil(math.sqrt(1.6 * len(shown)))
        return [shown[first : first + columns] for first in range(0, len(shown), columns)]

    def list_names(self) -> str:
        """Return a line for each shape of the page, with its place in the grid."""
        return "\n".join(
            f"Row {row}, column {column}: {self.result.shapes[index].path}"
            for row, indices in enumerate(self.rows(), 1)
            for column, index in enumerate(indices, 1)
        )

    def pieces(self) -> list[Piece]:
        """Return the geometry of the page's shapes, placed and lit."""
        return [
            self._piece(index, _SPACING * np.array([column, -row, 0]))
            for row, indices in enumerate(self.rows())
            for column, index in enumerate(indices)
        ]

    def _piece(self, index: int, place_in_grid: np.ndarray) -> Piece:
        """Return one shape's lit geometry, at its place in the grid or as points in the overlay."""
        pose, preview = self.result.shapes[index], self.previews[index]
        view, colour = look_of(self.result, pose, self._views, self.aligned)
        vertices = preview.vertices @ view.T
        if self.overlay:
            # Points on the surface: of solid shapes on top of each other, only the outermost would show.
            sample = sample_shape(Shape(vertices, preview.faces), _OVERLAY_POINTS // len(self.pages[self.page]), index)
            return Piece(sample.points, _lit(sample.normals, colour), solid=False)
        if preview.faces is None:
            return Piece(vertices + place_in_grid, (0.75 + 0.25 * vertices[:, 2:]) * colour / 255, solid=False)
        corners = vertices[preview.faces]
        normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        return Piece(corners.reshape(-1, 3) + place_in_grid, np.repeat(_lit(normals, colour), 3, axis=0), solid=True)


def _lit(normals: np.ndarray, colour: Colour) -> np.ndarray:
    light = brightness_of(normals / np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-30)) / 220
    return (np.outer(light, colour) / 255).clip(0, 1)
