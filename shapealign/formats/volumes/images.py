"""NIfTI, NRRD and MetaImage files, read by SimpleITK once their headers have been checked."""

import math
import os
import re
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import SimpleITK

from shapealign.errors import FileError
from shapealign.formats.references import follow
from shapealign.formats.source import (
    BEST_DEFLATE_RATIO,
    Source,
    Unreadable,
    check_count,
    cut_short,
    library_faults,
    read_bytes,
    temporary_file,
)
from shapealign.formats.table import format_suffix
from shapealign.formats.text.encoding import decoded

MOST_VOXELS = 1_000_000_000
_READERS = {".nii": "Nifti", ".nrrd": "Nrrd", ".nhdr": "Nrrd", ".mha": "Meta", ".mhd": "Meta"}
_NRRD_DATA_FILE = re.compile(rb"(?im)^data ?file: *(.*\S)")
_META_DATA_FILE = re.compile(rb"(?i)ElementDataFile\s*[=:][ \t]*([^\r\n]*\S)")
_NRRD_UNITS = re.compile(rb'(?im)^space units: *"([^"]*)"')
_MILLIMETRES = {"nm": 1e-6, "um": 1e-3, "µm": 1e-3, "μm": 1e-3, "micron": 1e-3, "microns": 1e-3, "cm": 10.0, "m": 1e3}


@dataclass(frozen=True, eq=False)
class Image:
    """The voxels of a file, and where they lie."""

    layers: np.ndarray  # [k, j, i, layer]; only a segmentation with overlapping segments has several
    to_lps: np.ndarray  # 4 x 4, from (i, j, k) to millimetres
    metadata: Mapping[str, str]
    remarks: tuple[str, ...]


def read_image(source: Source) -> Image:
    """Read a three-dimensional image. The library sees only scratch files, so it opens nothing else."""
    suffix, content, payload = format_suffix(source.path), source.data, b""
    if named := _data_file_entry(source):
        content, payload = content[: named.start(1)] + b"data" + content[named.end(1) :], _data_file_bytes(source)
    with temporary_file(f"image{suffix}", content) as file, _faults():
        file.with_name("data").write_bytes(payload)
        reader = SimpleITK.ImageFileReader()
        reader.SetImageIO(f"{_READERS[suffix]}ImageIO")
        reader.SetFileName(str(file))
        reader.ReadImageInformation()
        metadata = {key: reader.GetMetaData(key) for key in reader.GetMetaDataKeys()}
        _check_header(reader, metadata, len(content) + len(payload))
        image = reader.Execute()
    to_lps = np.eye(4)
    to_lps[:3, :3], to_lps[:3, 3] = np.reshape(image.GetDirection(), (3, 3)) * image.GetSpacing(), image.GetOrigin()
    if not (np.isfinite(to_lps).all() and np.linalg.det(to_lps)):
        raise Unreadable("its origin, spacing and direction do not place it in space")
    said = _NRRD_UNITS.search(_nrrd_header(content)) if _READERS[suffix] == "Nrrd" else None
    factor = _MILLIMETRES.get(decoded(said[1]).lower(), 1.0) if said else 1.0
    to_lps[:3] *= factor
    remark = f"its unit of {factor:g} mm is converted, which ITK does not do: scale the volume before using a .tfm"
    layers = SimpleITK.GetArrayFromImage(image).reshape(*image.GetSize()[::-1], -1)
    return Image(layers, to_lps, metadata, (remark,) if factor != 1 else ())


def data_files(source: Source) -> list[Path]:
    """Return the file that holds the voxels, if the header names one."""
    named = _data_file_entry(source)
    if named is None:
        return []
    if re.fullmatch(rb"(?i)LIST(\s.*)?|.*%.*\d\s+-?\d+", named[1]):
        raise Unreadable("its voxels are spread over many files, which are not read: save it as one")
    try:
        return [follow(decoded(named[1]), source.path, source.root)]
    except Unreadable as error:
        raise Unreadable(f"its data file {error}") from None


def _data_file_bytes(source: Source) -> bytes:
    """Read the separate file that holds the voxels of a header."""
    try:
        return read_bytes(data_files(source)[0])
    except FileError as error:
        raise Unreadable(f"its data file {Path(error.path).name} cannot be used: {error.reason}") from None


def _nrrd_header(content: bytes) -> bytes:
    end = re.search(rb"\n\r?\n", content)
    return content[: end.start()] if end else content


def _data_file_entry(source: Source) -> re.Match[bytes] | None:
    """Find where a header names another file as the place of its voxels."""
    kind = _READERS[format_suffix(source.path)]
    if kind == "Nrrd":
        return _NRRD_DATA_FILE.search(_nrrd_header(source.data))
    named = _META_DATA_FILE.search(source.data) if kind == "Meta" else None
    return named if named and named[1] not in (b"LOCAL", b"Local", b"local") else None


def _check_header(reader: SimpleITK.ImageFileReader, metadata: Mapping[str, str], file_bytes: int) -> None:
    """Refuse what is no volume of labels, or is too large, before its voxels are allocated."""
    if reader.GetDimension() != 3:
        raise Unreadable(f"it has {reader.GetDimension()} dimensions, and a label volume has 3")
    if reader.GetNumberOfComponents() > 1 and not any(key.startswith("Segment") for key in metadata):
        raise Unreadable("its voxels are colours or vectors, not labels: segment it first, as in 3D Slicer")
    count = math.prod(reader.GetSize()) * reader.GetNumberOfComponents()
    check_count(count, "voxels", MOST_VOXELS)
    # ITK fills a NIfTI file that ends too soon with zeros.
    nifti_bytes = float(metadata.get("vox_offset", 0)) + count * int(metadata.get("bitpix", 0)) // 8
    if count > BEST_DEFLATE_RATIO * file_bytes or nifti_bytes > file_bytes:
        raise cut_short(count, "voxels")


@contextmanager
def _faults() -> Iterator[None]:
    """Keep ITK off the terminal. Its C libraries print some faults and go on, so those are looked for in the log."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with tempfile.TemporaryFile() as log, library_faults("as a volume"):
        terminal = {number: os.dup(number) for number in (1, 2)}
        try:
            for number in terminal:
                os.dup2(log.fileno(), number)
            yield
        except RuntimeError as error:  # its first lines name a place in ITK's source
            raise ValueError(re.sub(r"ITK ERROR: (\S+: )?", "", str(error).strip().splitlines()[-1])) from None
        finally:
            for number, kept in terminal.items():
                os.dup2(kept, number)
                os.close(kept)
        log.seek(0)
        if re.search(rb"(?i)not read completely|uncompress failed|cannot open", log.read()):
            raise Unreadable("the file is cut short or damaged: its voxels cannot all be read")
