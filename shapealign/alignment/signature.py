"""All that aligning needs to know of a shape, in 16 kB."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shapealign.costs.spherical import SHAPE, spherical_descriptor
from shapealign.geometry.sampling import Sample

KEPT_POINTS = 2048
_STEPS = 127  # an int8 holds -1 to 1 in so many steps each way
_HEAD = 7  # numbers before the arrays


@dataclass(frozen=True, eq=False)
class Signature:
    """A shape's spherical descriptor, a sample of its surface, and the place and size of that sample."""

    descriptor: np.ndarray  # spherical
    packed: np.ndarray  # (6, p) int8: some points and their normals
    centre: np.ndarray  # in the shape's own coordinates
    unit: float  # of the points, in the shape's own units
    reach: float  # from the centre to the farthest vertex, in the same
    fuzziness: float
    cloud: np.ndarray | None = None  # the whole sample; only the paper's cost needs it
    declared_up: str = ""  # the axis that its file's format takes for up, if there is one

    @property
    def points(self) -> np.ndarray:
        """The (3, p) points, inside the cube from -1 to 1."""
        return self.packed[:3] * np.float32(1 / _STEPS)

    @property
    def normals(self) -> np.ndarray:
        return self.packed[3:] * np.float32(1 / _STEPS)

    @property
    def distinct_normals(self) -> np.ndarray:
        """The (3, q) normals of distinct points, so that a sparse cloud's repeated point cannot pass for a wall."""
        return self.packed[3:].compress(self._is_new, axis=1) * np.float32(1 / _STEPS)

    @property
    def distinct_count(self) -> int:
        """The number of points, without repeats."""
        return int(np.count_nonzero(self._is_new))

    @property
    def _is_new(self) -> np.ndarray:
        """For each point, whether it differs from the one before it."""
        x, y, z = self.packed[:3, 1:] != self.packed[:3, :-1]
        return np.append(True, x | y | z)

    @property
    def is_crisp(self) -> bool:
        """Say whether the points lie on surfaces, so that their normals mean something."""
        return self.fuzziness < 0.5

    @property
    def radius(self) -> float:
        """The points' root-mean-square distance from the centre, in the shape's own units."""
        return self.unit * float(np.sqrt(np.square(self.points).sum(axis=0).mean()))

    def to_bytes(self) -> bytes:
        """Pack everything but the declared up axis: seven numbers, the descriptor, the points and any cloud."""
        numbers = np.array([*self.centre, self.unit, self.reach, self.fuzziness, self.packed.size], "<f8")
        cloud = b"" if self.cloud is None else self.cloud.astype("<f2").tobytes()
        return numbers.tobytes() + self.descriptor.astype("<f4").tobytes() + self.packed.tobytes() + cloud

    @classmethod
    def from_bytes(cls, data: bytes) -> "Signature":
        """Unpack what `to_bytes` has packed."""
        *centre, unit, reach, fuzziness, size = np.frombuffer(data, "<f8", _HEAD).tolist()
        descriptor = np.frombuffer(data, "<f4", SHAPE[0] * SHAPE[1], 8 * _HEAD).reshape(SHAPE)
        packed = np.frombuffer(data, np.int8, int(size), 8 * _HEAD + descriptor.nbytes).reshape(6, -1)
        rest = data[8 * _HEAD + descriptor.nbytes + packed.nbytes :]
        cloud = np.frombuffer(rest, "<f2").reshape(-1, 3) if rest else None
        return cls(descriptor, packed, np.array(centre), unit, reach, fuzziness, cloud)


def signature_of(sample: Sample, keep_cloud: bool = False) -> Signature:
    """Describe a sample, and keep up to KEPT_POINTS of its points. With `keep_cloud`, also keep all of them."""
    spots = np.repeat(np.arange(len(sample.spots)), sample.repeats)
    count = min(KEPT_POINTS, len(spots))
    kept = spots[np.arange(count) * len(spots) // count]
    points, normals = sample.spots.take(kept, axis=0), sample.spot_normals.take(kept, axis=0)
    extent = max(np.abs(points).max(), 1e-9)
    rows = np.vstack([points.T / extent, normals.T])
    return Signature(
        spherical_descriptor(sample.spots, sample.repeats, normals, sample.fuzziness),
        np.rint(_STEPS * rows.clip(-1, 1)).astype(np.int8, order="C"),
        sample.centre,
        float(extent * sample.radius),
        sample.reach,
        sample.fuzziness,
        sample.points.astype(np.float16) if keep_cloud else None,
    )


def signature_of_points(points: np.ndarray, normals: np.ndarray, unit: float, fuzziness: float) -> Signature:
    """Make a signature from (3, p) points that are already spread evenly. A length of 1 among them is `unit`."""
    centre = points.mean(axis=1, dtype=np.float64)
    rows = (points.T - centre) * unit
    lengths = np.linalg.norm(rows, axis=1)
    radius = float(np.sqrt(np.square(lengths).mean())) or unit
    once = np.ones(len(rows), np.intp)
    return signature_of(Sample(rows / radius, normals.T, once, centre * unit, radius, lengths.max(), fuzziness))


def descriptors_of(signatures: Sequence[Signature]) -> np.ndarray:
    """Stack the spherical descriptors as (n, harmonics, channels)."""
    return np.stack([signature.descriptor for signature in signatures])


def points_of(signatures: Sequence[Signature]) -> np.ndarray:
    """Stack the signatures' points as (n, 3, p). A signature with fewer points than the others repeats them."""
    count = max(signature.packed.shape[1] for signature in signatures)
    clouds = (signature.packed[:3] for signature in signatures)
    padded = [cloud if cloud.shape[1] == count else cloud.take(range(count), 1, mode="wrap") for cloud in clouds]
    return np.stack(padded) / np.float32(_STEPS)
