"""From a file, or a shape in memory, to its signature."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of
from shapealign.errors import FileError
from shapealign.formats.reading import content_of, parse_file, read_bytes, read_shape, referenced_geometry
from shapealign.formats.table import format_suffix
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
    system: str = ""  # these three are as in Parsed
    up: str = ""
    remarks: Sequence[str] = ()


def named_from_file(root: Path, settings: Settings, cache: Cache | None, path: str) -> NamedShape:
    file = root / path
    data = content_of(file)
    digest, read = digest_of(file, data, root), partial(_read_again, file, root)
    key = "signature", digest, format_suffix(path), settings.points, settings.seed, settings.cost == "default"
    if cache and (stored := cache.get(key)):
        said, _, signature_bytes = stored.partition(b"\n")
        return NamedShape(path, digest, Signature.from_bytes(signature_bytes), read, *json.loads(said))
    parsed = parse_file(file, root, data)
    signature, facts = described(parsed.shape, settings), (parsed.system, parsed.up, parsed.remarks)
    if cache:
        cache.put(key, json.dumps(facts).encode() + b"\n" + signature.to_bytes())
    return NamedShape(path, digest, signature, read, *facts)


def digest_of(file: Path, data: bytes, root: Path) -> str:
    content = hashlib.sha256(data)
    for other in referenced_geometry(file, data, root):
        content.update(read_bytes(other))
    return content.hexdigest()[:_DIGEST_LETTERS]


def unchanged_bytes(root: Path, path: str, digest: str) -> bytes:
    """A pose holds only for the content that it was found for."""
    data = content_of(root / path)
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
