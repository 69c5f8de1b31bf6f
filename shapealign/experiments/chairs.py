"""Varied chairs made of bars and slabs, for the demo. They stand on z = 0 and face -y."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from shapealign.geometry.shape import Shape

_ROUND = 12  # sides


def random_chair(rng: np.random.Generator) -> Shape:
    """Generate one chair, with legs, a back and perhaps arms of random styles and sizes."""
    half = np.array([rng.uniform(0.19, 0.33), rng.uniform(0.19, 0.28)])  # of the seat's width and depth
    height, thickness, bar = rng.uniform(0.3, 0.55), rng.uniform(0.025, 0.11), rng.uniform(0.012, 0.028)
    overhang, sides = (1.35, _ROUND) if rng.random() < 0.2 else (1.08, 4)
    seat = _bar([0, 0, height - thickness], [0, 0, height], half * overhang, sides)
    legs = (_four_legs, _four_legs, _sled, _star)[rng.integers(4)]
    parts = [seat, *legs(half, height - thickness, bar, rng), *_back(half, height, bar, rng)]
    if rng.random() < 0.45:
        parts += _arms(half, height, bar, rng)
    starts = np.cumsum([0] + [len(part.vertices) for part in parts])
    faces = [np.asarray(part.faces) + start for part, start in zip(parts, starts, strict=False)]
    return Shape(np.concatenate([part.vertices for part in parts]), np.concatenate(faces))


def _four_legs(half: np.ndarray, top: float, bar: float, rng: np.random.Generator) -> Iterator[Shape]:
    """Yield four splayed legs, perhaps with braces. `half` is half the seat's width and depth."""
    splay, sides, braced = rng.uniform(0.9, 1.2), rng.choice([4, _ROUND]), rng.random() < 0.4
    for x in -half[0], half[0]:
        for y in -half[1], half[1]:
            yield _bar([x * splay, y * splay, 0], [x * 0.85, y * 0.85, top], bar, sides)
        if braced:
            inset = (splay + 0.85) / 2
            yield _bar([x * inset, -half[1] * inset, top / 2], [x * inset, half[1] * inset, top / 2], bar * 0.7, sides)


def _sled(half: np.ndarray, top: float, bar: float, rng: np.random.Generator) -> Iterator[Shape]:
    """Yield two runners and their posts."""
    posts = [-half[1]] if rng.random() < 0.5 else [-half[1], half[1]]
    for x in -0.9 * half[0], 0.9 * half[0]:
        yield _bar([x, -half[1] - bar, bar], [x, half[1] + bar, bar], bar)
        yield from (_bar([x, y, bar], [x, y, top], bar) for y in posts)


def _star(half: np.ndarray, top: float, bar: float, rng: np.random.Generator) -> Iterator[Shape]:
    """Yield the column and the feet of an office chair."""
    yield _bar([0, 0, 0.06], [0, 0, top], 1.6 * bar, _ROUND)
    reach, count = rng.uniform(1.1, 1.4) * half.mean(), rng.integers(4, 6)
    for angle in np.arange(count) * 2 * np.pi / count:
        yield _bar([0, 0, 0.1], [reach * np.sin(angle), reach * np.cos(angle), bar], bar)


def _back(half: np.ndarray, height: float, bar: float, rng: np.random.Generator) -> Iterator[Shape]:
    """Yield a leaning back: a panel, or two posts with slats, rails or a pad."""
    rise, lean, style = rng.uniform(0.28, 0.65), rng.uniform(0, 0.3), rng.choice(["panel", "slats", "rails", "pad"])

    def at(across: float, share: float) -> list[float]:
        return [across * 0.9 * half[0], 0.9 * half[1] + lean * rise * share, height - 0.01 + rise * share]

    if style == "panel":
        yield _bar(at(0, 0), at(0, 1), [half[0], 1.5 * bar])
        return
    yield from (_bar(at(side, 0), at(side, 1), bar) for side in (-1, 1))
    yield _bar(at(0, 0.5 if style == "pad" else 0.86), at(0, 1.02), [half[0], 1.2 * bar])
    if style == "slats":
        yield from (_bar(at(x, 0), at(x, 0.9), 0.7 * bar) for x in np.linspace(-1, 1, rng.integers(4, 8))[1:-1])
    if style == "rails":
        yield from (_bar(at(0, share), at(0, share + 0.12), [0.9 * half[0], 0.6 * bar]) for share in (0.25, 0.55))


def _arms(half: np.ndarray, height: float, bar: float, rng: np.random.Generator) -> Iterator[Shape]:
    """Yield two armrests, solid or on posts."""
    top, front, solid = height + rng.uniform(0.15, 0.22), -rng.uniform(0.4, 0.9) * half[1], rng.random() < 0.3
    for x in -half[0], half[0]:
        if solid:
            yield _bar([x, 0, height - 0.02], [x, 0, top], [2 * bar, half[1]])
        else:
            yield _bar([x, front, height - 0.02], [x, front, top], bar)
            yield _bar([x, front - 0.04, top], [x, half[1] + 0.02, top], [1.6 * bar, 0.8 * bar])


def _bar(start: ArrayLike, end: ArrayLike, half_widths: ArrayLike, sides: int = 4) -> Shape:
    """Return a closed prism. The first of two half widths lies along x, as far as the bar's direction allows."""
    ends = np.array([start, end], float)
    along = (ends[1] - ends[0]) / np.linalg.norm(ends[1] - ends[0])
    second = np.cross(along, [1, 0, 0] if abs(along[0]) < 0.9 else [0, 1, 0])
    second /= np.linalg.norm(second)
    angles = (np.arange(sides) + 0.5) * 2 * np.pi / sides
    outline = np.column_stack([np.cos(angles), np.sin(angles)]) / np.cos(np.pi / sides) * half_widths
    vertices = ends[:, None] + outline @ np.array([np.cross(second, along), second])
    this, following, fan = np.arange(sides), (np.arange(sides) + 1) % sides, np.arange(1, sides - 1)
    faces = [
        (this, following, following + sides),
        (this, following + sides, this + sides),
        (0 * fan, fan + 1, fan),
        (0 * fan + sides, fan + sides, fan + 1 + sides),
    ]
    return Shape(vertices.reshape(-1, 3), np.concatenate([np.column_stack(corners) for corners in faces]))
