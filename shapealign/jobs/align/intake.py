"""From a file, or a shape in memory, to its signature."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of
from shapealign.errors import FileError
from shapealign.formats.reading import read_bytes, read_shape, referenced_geometry
from shapealign.formats.systems import system_in
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.runtime.cache import Cache

_DIGEST_LETTERS = 32


@dataclass(frozen=True, eq=False)
class NamedShape:
    """One shape of a collection."""

    path: str
    digest: str  # of its content
    signature: Signature
    read: Callable[[], Shape]  # its whole geometry again
    system: str = ""


def named_from_file(root: Path, settings: Settings, cache: Cache | None, path: str) -> NamedShape:
    file = root / path
    data = read_bytes(file)
    digest = digest_of(file, data, root)
    system = system_in(data, file.suffix.lower())
    key = "signature", digest, file.suffix.lower(), settings.points, settings.seed, settings.cost == "default"
    if cache and (stored := cache.get(key)):
        return NamedShape(path, digest, Signature.from_bytes(stored), partial(_read_again, file, root), system)
    signature = described(read_shape(file, root, data), settings)
    if cache:
        cache.put(key, signature.to_bytes())
    return NamedShape(path, digest, signature, partial(_read_again, file, root), system)


def digest_of(file: Path, data: bytes, root: Path) -> str:
    content = hashlib.sha256(data)
    for other in referenced_geometry(file, data, root):
        content.update(read_bytes(other))
    return content.hexdigest()[:_DIGEST_LETTERS]


def unchanged_bytes(root: Path, path: str, digest: str) -> bytes:
    """A pose holds only for the content that it was found for."""
    data = read_bytes(root / path)
    if digest and digest != digest_of(root / path, data, root):
        raise FileError(root / path, "it has changed since it was aligned")
    return data


def named_from_shape(path: str, shape: Shape, settings: Settings) -> NamedShape:
    content = hashlib.sha256(shape.vertices.tobytes() + (b"" if shape.faces is None else shape.faces.tobytes()))
    return NamedShape(path, content.hexdigest()[:_DIGEST_LETTERS], described(shape, settings), lambda: shape)


def _read_again(file: Path, root: Path) -> Shape:
    return read_shape(file, root)


def described(shape: Shape, settings: Settings) -> Signature:
    return signature_of(sample_shape(shape, settings.points, settings.seed), keep_cloud=settings.cost != "default")
