"""The further arrays of an NPZ or HDF5 file: which of them turn, in whatever layout they are stored."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

import numpy as np

from shapealign.formats.motion import Motion
from shapealign.formats.quantities import (
    Quantity,
    column_triples,
    quantity_named,
    quantity_of,
    quantity_of_columns,
    stored_as,
    turned,
    unmoved_notes,
)

Layout = tuple[tuple[int, ...], np.dtype]  # an array's shape and type
_LONGEST_VALUE = 9  # a tensor


def plain_name(name: str) -> str:
    """Return an array's name without its group or its suffix."""
    return PurePosixPath(name).name.removesuffix(".npy")


@dataclass(frozen=True, eq=False)
class Companions:
    """The arrays that lie beside a file's points. With a `shape_count`, their first axis should count the shapes."""

    layouts: Mapping[str, Layout]
    load: Callable[[str], np.ndarray]
    shape_count: int | None = None

    def moved(self, motions: Mapping[int, Motion]) -> dict[str, np.ndarray]:
        """Return the arrays that turn, by name. `motions` has one for each shape that moves, by its number."""
        changed: dict[str, np.ndarray] = {}
        for names, quantity in self._groups():
            if not quantity.turns:
                continue
            array = self._stacked(names).copy()
            shapes = array if self.shape_count else array[None]
            for number, motion in motions.items():
                values = _values_last(shapes[number])
                new_rows = turned(quantity, _as_rows(values), motion)
                values[...] = stored_as(new_rows, array.dtype).reshape(values.shape)
            parts = np.moveaxis(array, -1, 0) if len(names) > 1 else [array]
            changed |= {name: part.astype(self.layouts[name][1]) for name, part in zip(names, parts, strict=True)}
        return changed

    def notes(self) -> list[str]:
        """Return a note for each array that might depend on the frame, but is not moved."""
        return unmoved_notes((", ".join(map(plain_name, names)), quantity) for names, quantity in self._groups())

    def _groups(self) -> Iterable[tuple[list[str], Quantity]]:
        """Yield each quantity with the array that holds it, or with the three arrays that hold one axis each."""
        numeric = {name: shape for name, (shape, kind) in self.layouts.items() if kind.kind in "fiu" and all(shape)}
        for stem, names in list(column_triples(list(numeric))):
            if len({numeric[name] for name in names}) == 1 and len(numeric[names[0]]) == 1 + bool(self.shape_count):
                yield names, self._quantity(plain_name(stem), names, quantity_of_columns)
                numeric = {name: shape for name, shape in numeric.items() if name not in names}
        for name, shape in numeric.items():
            if min(shape, default=np.inf) <= _LONGEST_VALUE:  # else a picture or voxels, which need not be loaded
                label = plain_name(name) if quantity_named(plain_name(name)) else name.removesuffix(".npy")
                yield [name], self._quantity(label, [name], quantity_of)

    def _quantity(self, label: str, names: list[str], decide: Callable[[str, np.ndarray], Quantity]) -> Quantity:
        """Decide what some arrays hold. In a batch, one that is not divided among the shapes cannot be turned."""
        array = self._stacked(names)
        has_one_for_each = array.ndim > 1 and len(array) == self.shape_count
        if has_one_for_each:  # a few shapes show what it is
            rows = np.concatenate([_as_rows(_values_last(each)) for each in array[:: len(array) // 64 + 1]])
        else:
            rows = _as_rows(_values_last(array))
        quantity = decide(label, rows)
        return Quantity.UNSURE if quantity.turns and self.shape_count and not has_one_for_each else quantity

    def _stacked(self, names: list[str]) -> np.ndarray:
        return np.stack([self.load(name) for name in names], axis=-1) if len(names) > 1 else self.load(names[0])


def _values_last(array: np.ndarray) -> np.ndarray:
    """Return a view whose last axis holds x, y and z, also where a file has them first, as in (3, n)."""
    has_axes_first = array.ndim >= 2 and len(array) == 3 and array.shape[-1] != 3
    return np.moveaxis(array, 0, -1) if has_axes_first else array


def _as_rows(values: np.ndarray) -> np.ndarray:
    """Give each value a row. A 3 x 3 matrix is one value."""
    is_matrices = values.shape[-2:] == (3, 3)
    return values.reshape(-1, 9 if is_matrices else values.shape[-1])
