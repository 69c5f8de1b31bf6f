"""Write a copy of a shape file with its geometry moved and all else kept."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shapealign.errors import FileError, ShapealignError
from shapealign.formats.batches import with_moved
from shapealign.formats.materials import companions
from shapealign.formats.motion import DOUBLES, TOLERABLE_ROUNDING, Motion, finite_sample, type_to_hold
from shapealign.formats.packing import packed_like, unpacked
from shapealign.formats.parsed import Parsed
from shapealign.formats.reading import content_of, parse_file, read_bytes
from shapealign.formats.references import folded
from shapealign.formats.scenes.graph import placed
from shapealign.formats.source import Unreadable, blaming, temporary_file
from shapealign.formats.systems import RAS, marked_as, system_in
from shapealign.formats.table import BY_SUFFIX, CONVERSIONS, format_suffix, member_of
from shapealign.geometry.shape import Shape
from shapealign.runtime.output import write_pieces


@dataclass(frozen=True, eq=False)
class Copy:
    """What `write_copy` wrote."""

    path: str  # what was written, relative to the destination
    shape: Shape  # the geometry of the input
    notes: list[str]  # what the copy lacks


def write_copy(
    root: Path,
    path: str,
    destination_root: Path,
    matrix: np.ndarray | Motion,
    convert: str | None = None,
    name: str | None = None,
    data: bytes | None = None,
) -> Copy:
    """Copy root/path to the same place under destination_root, moved by a 4 x 4 matrix, with its materials.

    `convert` gives geometry and vertex colours in one of CONVERSIONS, unless the file has that format already, or
    is glTF that becomes GLB. Pass `name` from `copy_names` when converting several files. A fault of the input is a
    FileError; one of the destination, such as a full disk, is an OSError.
    """
    source, motion = root / path, _checked(matrix if isinstance(matrix, Motion) else Motion(matrix))
    name = name or copy_names([path], convert)[0]
    destination = _destination(destination_root, name, source)
    data = content_of(source) if data is None else data
    with blaming(source):
        content = unpacked(source, data)
        if motion.system and system_in(content, format_suffix(path)) not in ("", motion.system):
            data = content = marked_as(content, motion.system)
        parsed = parse_file(source, root, content)
        motion = replace(motion, system=parsed.system and (motion.system or parsed.system))
        row, target = BY_SUFFIX[format_suffix(path)], _converted_to(path, convert)
        if target == "glb" and parsed.as_glb:
            glb, still_referred_to = parsed.as_glb(motion)
            write_pieces(destination, glb)
            files, notes = companions(source, root, still_referred_to)
            return Copy(name, parsed.shape, notes + _copy_unchanged(files, root, destination_root))
        if target and target != row.copied_as:
            return Copy(name, parsed.shape, _write_converted(destination, parsed, motion, target))
        redeclared = motion.system != parsed.system or (parsed.up and motion.up not in ("", parsed.up))
        unmoved = np.array_equal(motion.matrix, np.eye(4)) and not (redeclared or target or parsed.refers_to_shapes)
        pieces = [content] if unmoved else parsed.moved(motion)
        if row.checks_copies and not unmoved:
            pieces = [b"".join(pieces)]
            _check_copy(pieces[0], format_suffix(name), placed(parsed.shape, motion.matrix[None]))
        if unmoved and data is not content:  # a .gz stays the same, byte for byte
            write_pieces(destination, [data])
        else:
            write_pieces(destination, pieces if target else packed_like(source, pieces))
        files, notes = companions(source, root, parsed.references())
        if not unmoved:
            notes += parsed.notes(motion) + (_rounding_notes(parsed.shape, motion) if parsed.single_precision else [])
    return Copy(name, parsed.shape, notes + _copy_unchanged(files, root, destination_root))


def _check_copy(content: bytes, suffix: str, wanted: Shape) -> None:
    """Read a scene's copy back, and refuse it unless it has the wanted vertices and triangles."""
    with temporary_file(f"copy{suffix}", content) as file:
        try:
            found = parse_file(file, data=content).shape
        except FileError as error:
            raise Unreadable(f"its copy could not be read back: {error.reason}") from None
    finite = np.isfinite(wanted.vertices).all(axis=1)
    if found.vertices.shape != wanted.vertices.shape or found.triangles.shape != wanted.triangles.shape:
        raise Unreadable("its copy would not have all the same parts: use --convert")
    if finite.any():
        points = wanted.vertices[finite]
        tolerance = TOLERABLE_ROUNDING * np.ptp(points, axis=0).max() + 1e-10 * np.abs(points).max()
        if not (np.abs(found.vertices[finite] - points) <= tolerance).all():
            raise Unreadable("some parts of its copy would not move with the rest: use --convert")


def write_batch(root: Path, path: str, destination_root: Path, matrices: Mapping[int, np.ndarray]) -> list[str]:
    """Write one copy of a file of many shapes, with those of the given numbers moved, and return notes."""
    source = root / path
    with blaming(source):
        content, notes = with_moved(source, {row: _checked(Motion(matrix)) for row, matrix in matrices.items()})
    write_pieces(_destination(destination_root, path, source), packed_like(source, [content]))
    return notes


def write_shape(path: Path, shape: Shape) -> None:
    """Write vertices and triangles in the format of the suffix. NPY and XYZ hold the vertices alone."""
    with blaming(path):
        if _format(path.name) not in CONVERSIONS:
            raise Unreadable(f"shapes can be written as {', '.join(CONVERSIONS)}")
        _write(path, shape, _format(path.name))


def _write(path: Path, shape: Shape, suffix: str) -> None:
    write_pieces(path, CONVERSIONS[suffix].function(CONVERSIONS[suffix].writer)(shape))


def copy_names(paths: Sequence[str], convert: str | None, earlier: Mapping[str, str] | None = None) -> list[str]:
    """Return the name of each copy.

    Where two would collide, as for a.obj and a.off, they keep their suffix: a.obj.ply. A copy keeps its `earlier` name
    if it can, since other programs may refer to it.
    """
    if convert is not None and convert not in CONVERSIONS:
        raise ShapealignError(f"Shapes can be converted to {', '.join(CONVERSIONS)}, not to {convert}.")
    targets = {path: target for path in paths if (target := _converted_to(path, convert))}
    if not targets:
        return list(paths)
    short_names = {path: f"{_without_suffix(path)}.{target}" for path, target in targets.items()}
    names = {path: path for path in paths if path not in targets}
    taken = set(map(folded, names))
    for path, name in (earlier or {}).items():
        if path in targets and name in (short_names[path], f"{path}.{targets[path]}") and folded(name) not in taken:
            names[path] = name
            taken.add(folded(name))

    claims = Counter(folded(names.get(path) or short_names[path]) for path in paths)
    taken.update(claims)
    for path, target in targets.items():
        if path not in names:
            name = short_names[path]
            if claims[folded(name)] > 1:
                name = f"{path}.{target}"
                while folded(name) in taken:
                    name += f".{target}"
                taken.add(folded(name))
            names[path] = name
    return [names[path] for path in paths]


def _without_suffix(path: str) -> str:
    """Drop the suffix of a file's format. A shape in a file of many keeps it, since its number follows."""
    return path if member_of(path) else path[: path.lower().rindex(format_suffix(path))]


def _converted_to(path: str, convert: str | None) -> str | None:
    """Return the format of a file's copy, or None if that is the file's own."""
    row = BY_SUFFIX.get(format_suffix(path))
    target = convert or (row and row.copied_as)
    return target if target and target != _format(path) else None


def _write_converted(destination: Path, parsed: Parsed, motion: Motion, convert: str) -> list[str]:
    """Write the moved geometry in another format, and return a note on each thing that this loses."""
    notes = _rounding_notes(parsed.shape, motion) if convert == "stl" else []
    if convert == "ply" and _rounding_notes(parsed.shape, motion):
        notes.append(DOUBLES)
    if parsed.embedded_materials or list(parsed.references()):
        notes.append(f"converting to {convert} keeps no materials, textures or animation")
    try:
        colours = parsed.colours()
    except Unreadable as error:
        colours = None
        notes.append(f"its vertex colours are not kept: {error}")
    if colours is not None and not CONVERSIONS[convert].writes_colours:
        notes.append(f"converting to {convert} keeps no vertex colours")
    _write(destination, replace(motion.shape(parsed.shape), colours=colours, system=motion.system), convert)
    if convert == "glb" and parsed.metres_per_unit != 1 and np.isclose(motion.scale, 1):
        notes.append(f"glTF takes its numbers for metres, but these are units of {parsed.metres_per_unit:g} m")
    if motion.system == RAS and convert not in ("ply", "obj", "stl", "vtk"):
        notes.append(f"{convert} cannot say that its coordinates are RAS")
    return notes


def _rounding_notes(shape: Shape, motion: Motion) -> list[str]:
    if type_to_hold(motion.points(finite_sample(shape.vertices)), np.dtype("f4")).itemsize == 4:
        return []
    return ["the format has too few digits for a shape so far from the origin: centre it or convert to PLY"]


def _format(path: str) -> str:
    return format_suffix(path).lstrip(".")


def _checked(motion: Motion) -> Motion:
    """Return the motion with a matrix of floats, or refuse one that is no invertible affine map."""
    matrix = np.asarray(motion.matrix, np.float64)
    affine = matrix.shape == (4, 4) and np.isfinite(matrix).all() and np.abs(matrix[3] - [0, 0, 0, 1]).max() < 1e-8
    if not affine or not np.linalg.det(matrix):
        raise ShapealignError("A shape's matrix must be 4 x 4, finite and invertible, with 0 0 0 1 as its last row.")
    return replace(motion, matrix=matrix)


def _destination(destination_root: Path, name: str, source: Path) -> Path:
    """Return the path of a copy, or refuse one that would leave the output folder or overwrite its source."""
    destination = destination_root / name
    if not destination.parent.resolve().is_relative_to(destination_root.resolve()) or destination.name == "..":
        raise FileError(source, "its copy would lie outside the output folder")
    if destination.resolve() == source.resolve():
        raise FileError(source, "its copy would overwrite it")
    return destination


def _copy_unchanged(files: Sequence[Path], root: Path, destination_root: Path) -> list[str]:
    """Copy materials and textures as they are, and return a note for each that cannot be copied."""
    notes = []
    for file in files:
        try:
            destination = _destination(destination_root, os.path.relpath(file, root), file)
            if not destination.exists():  # many shapes may share one texture
                write_pieces(destination, [read_bytes(file)])
        except PermissionError:
            if not destination.exists():  # Windows cannot replace it while another worker is putting it there
                raise
        except FileError as error:
            notes.append(f"{file.name} is not copied: {error.reason}")
    return notes
