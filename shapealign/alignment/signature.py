"""All that aligning needs to know of a shape, in 17 kB."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.costs.spherical import SHAPE, spherical_descriptor
from shapealign.geometry.sampling import DETAIL_COUNT, Sample

_KEPT_POINTS = 2048
_STEPS = 127


@dataclass(frozen=True, eq=False)
class Signature:
    descriptor: np.ndarray  # spherical
    packed: np.ndarray  # (3, columns) int8: some points, then their normals, then the detail points
    centre: np.ndarray  # in the shape's own coordinates
    reach: float  # from the centre to the farthest vertex, in the shape's own units
    fuzziness: float
    cloud: np.ndarray | None = None  # the whole sample; only the paper's cost needs it

    @property
    def points(self) -> np.ndarray:
        """(3, p), inside the cube from -1 to 1."""
        return self.packed[:, : self._count] * np.float32(1 / _STEPS)

    @property
    def normals(self) -> np.ndarray:
        return self.packed[:, self._count : -DETAIL_COUNT] * np.float32(1 / _STEPS)

    @property
    def distinct_normals(self) -> np.ndarray:
        """Each point's once. A sparse cloud repeats its points, and one of them must not pass for a wall."""
        points = self.packed[:, : self._count]
        return self.normals[:, np.append(True, (points[:, 1:] != points[:, :-1]).any(axis=0))]

    @property
    def details(self) -> np.ndarray:
        return self.packed[:, -DETAIL_COUNT:] * np.float32(1 / _STEPS)

    @property
    def _count(self) -> int:
        return (self.packed.shape[1] - DETAIL_COUNT) // 2

    def to_bytes(self) -> bytes:
        numbers = np.array([*self.centre, self.reach, self.fuzziness, self.packed.size], "<f8")
        cloud = b"" if self.cloud is None else self.cloud.astype("<f2").tobytes()
        return numbers.tobytes() + self.descriptor.astype("<f4").tobytes() + self.packed.tobytes() + cloud

    @classmethod
    def from_bytes(cls, data: bytes) -> "Signature":
        *centre, reach, fuzziness, size = np.frombuffer(data, "<f8", 6).tolist()
        descriptor = np.frombuffer(data, "<f4", SHAPE[0] * SHAPE[1], 48).reshape(SHAPE)
        packed = np.frombuffer(data, np.int8, int(size), 48 + descriptor.nbytes).reshape(3, -1)
        rest = data[48 + descriptor.nbytes + packed.nbytes :]
        cloud = np.frombuffer(rest, "<f2").reshape(-1, 3) if rest else None
        return cls(descriptor, packed, np.array(centre), reach, fuzziness, cloud)


def signature_of(sample: Sample, keep_cloud: bool = False) -> Signature:
    count = min(_KEPT_POINTS, len(sample.points))
    kept = np.arange(count) * len(sample.points) // count
    unit = max(np.abs(sample.points[kept]).max(), 1e-9)
    columns = np.concatenate([sample.points[kept] / unit, sample.normals[kept], sample.details / unit]).T
    return Signature(
        spherical_descriptor(sample.points, sample.normals, sample.fuzziness),
        np.rint(_STEPS * columns.clip(-1, 1)).astype(np.int8, order="C"),
        sample.centre,
        sample.reach,
        sample.fuzziness,
        sample.points.astype(np.float16) if keep_cloud else None,
    )


def descriptors_of(signatures: Sequence[Signature]) -> np.ndarray:
    return np.stack([signature.descriptor for signature in signatures])
