"""The picture of a shape model: its mean between the two ends of each first principal component."""

import numpy as np
from PIL import Image

from shapealign.geometry.shape import Shape
from shapealign.matching.mesh import Mesh, unit_rows
from shapealign.report.pictures.marked_shapes import broadside_view
from shapealign.report.pictures.raster import camera, render, render_values
from shapealign.report.pictures.sheet import LINE, Sheet

_TILE, _GAP = 260, 40
_INWARDS_TO_OUTWARDS = np.array([[50, 110, 200], [225, 228, 233], [215, 60, 45]])
_NEAR_TO_FAR = np.array([[235, 235, 235], [250, 200, 70], [190, 30, 40]])


def shape_modes_png(mean: Shape, moves: np.ndarray, shares: np.ndarray, deviations: float) -> bytes:
    """Draw a row for each component, in two views. Its (v, 3) move takes the mean by so many standard deviations."""
    mesh = Mesh(mean.vertices, mean.triangles)
    outwards = (moves * unit_rows(mesh.incidence @ mesh.face_vectors)).sum(axis=2)  # (c, v)
    largest = float(np.quantile(np.abs(outwards), 0.98)) or 1.0
    front = broadside_view(mean.vertices - mean.vertices.mean(axis=0))
    sheet = Sheet(6 * _TILE + _GAP, len(moves) * (_TILE + 2 * LINE))
    for side, view in enumerate([front, camera("y", 90, 0) @ front]):
        # One frame holds every end, so that sizes can be compared.
        seen = np.concatenate([mean.vertices + sign * move for move in moves for sign in (-1, 1)]) @ view.T
        centre, radius = (seen.min(axis=0) + seen.max(axis=0)) / 2 @ view, 0.53 * np.ptp(seen, axis=0).max()
        for row, move in enumerate(moves):
            top = row * (_TILE + 2 * LINE) + LINE
            for sign in -1, 0, 1:
                left = side * (3 * _TILE + _GAP) + (sign + 1) * _TILE
                vertices = (mean.vertices + sign * move - centre) / radius
                sheet.paste(_tinted(vertices, mean.triangles, view, sign * outwards[row] / largest), left, top)
                text = f"{sign * deviations:+g} SD" if sign else f"PC{row + 1}, {shares[row]:.0%} of the variance"
                sheet.write(text, left + _TILE / 2, top + _TILE)
    return sheet.png(
        "The mean stands between the ends of each component, seen from two sides. "
        f"Red lies outside the mean and blue inside it; the full colour is {largest:.2g} in the shapes' units."
    )


def distance_colours(distances: np.ndarray, largest: float) -> np.ndarray:
    """Return (v, 3) bytes that run from grey through yellow to red, which stands for `largest` or more."""
    return _ramp(distances / (largest or 1.0), _NEAR_TO_FAR).astype(np.uint8)


def _tinted(vertices: np.ndarray, faces: np.ndarray, view: np.ndarray, values: np.ndarray) -> Image.Image:
    """Draw a shaded mesh, coloured by (v,) values from -1 to 1."""
    pixels = np.array(render(vertices, faces, view, _TILE, (255, 255, 255)))
    shares = render_values(vertices, faces, view, _TILE, (values[faces].mean(axis=1).clip(-1, 1) + 1) / 2)
    pixels[:, :, :3] = pixels[:, :, :3] / 255 * _ramp(shares, _INWARDS_TO_OUTWARDS)
    return Image.fromarray(pixels)


def _ramp(shares: np.ndarray, colours: np.ndarray) -> np.ndarray:
    """Interpolate between evenly spaced colours, for shares from 0 to 1."""
    stops = np.linspace(0, 1, len(colours))
    return np.stack([np.interp(shares, stops, channel) for channel in colours.T], axis=-1)
