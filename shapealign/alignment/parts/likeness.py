"""Parts of varied shapes, which fit no whole closely. Made-up parts of the wholes vote on them as further examples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shapealign.alignment.candidates import ShapeToPose
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.known_frame import model_of
from shapealign.alignment.model import PoseModel
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature, signature_of_points
from shapealign.alignment.true_frame import true_frame
from shapealign.alignment.up_axis import UpAxis
from shapealign.alignment.upright import Trust
from shapealign.geometry.rotations import directions, to_z
from shapealign.geometry.visibility import seen_from

_WHOLES = 32
_VIEWS, _CUTS = 400, 80  # in all
_NEAREST = 5  # examples say where the centre of a part's whole is
_EYE_HEIGHTS = 0.05, 0.85  # on the unit sphere: a shape on a floor is scanned from 3 to 58 degrees above the horizon
_CUT_KEEPS_TENTHS = 7  # of a whole's points


@dataclass(frozen=True, eq=False)
class PartVoter:
    """Poses parts by the votes of examples, which are the wholes and simulated views and fragments of them."""

    model: PoseModel
    centres: np.ndarray  # (examples, 3): of each one's whole, in its own bounding box
    is_part: np.ndarray  # (examples,)
    reach: float  # of a usual whole, in the shapes' own units

    @classmethod
    def of(cls, wholes: PosedShapes, settings: Settings, up_axis: UpAxis) -> "PartVoter":
        """Make the examples from posed wholes, and note for each where the centre of its whole lies."""
        signatures, rotations = wholes.signatures[:_WHOLES], wholes.rotations[:_WHOLES]
        stood = to_z(wholes.up) @ rotations
        on_a_floor = up_axis.upright or true_frame(wholes).has_opinion
        made: list[Signature] = []
        centres, whole_ones = [], []
        for number, (whole, pose) in enumerate(zip(signatures, stood, strict=True)):
            points, normals = pose @ whole.points, pose @ whole.normals
            whole_ones.append(len(made))
            for kept in _pieces(points, number, len(signatures), on_a_floor):
                made.append(signature_of_points(points[:, kept], normals[:, kept], whole.unit, whole.fuzziness))
                low, high = _bounds(to_z(wholes.up).T @ points[:, kept])
                centres.append(-low / (high - low))
        posed = PosedShapes(made, np.tile(to_z(wholes.up).T, (len(made), 1, 1)), wholes.up)
        model = model_of(posed, settings, up_axis)
        # The network has seen only whole shapes, and a part may have lost its feet.
        model = replace(model, trust=Trust(up=0, front=0), proposer=replace(model.proposer, as_came=None))
        reach = float(np.median([whole.reach for whole in signatures]))
        return cls(model, np.array(centres), ~np.isin(range(len(made)), whole_ones), reach)

    def pose(self, parts: Sequence[tuple[Signature, np.ndarray | None, np.ndarray]]) -> list[Estimate]:
        """Pose parts by votes. Each comes with its pinned rotation or None, and with its best fit to try as well."""
        back = self.model.frame.rotation.T
        items = [
            ShapeToPose(signature, None if pin is None else back @ pin, back @ fit) for signature, pin, fit in parts
        ]
        estimates = []
        for (signature, _, _), estimate in zip(parts, self.model.pose(items), strict=True):
            low, high = _bounds(estimate.rotation @ signature.points)
            place = low + (high - low) * np.median(self.centres[list(estimate.neighbours[:_NEAREST])], axis=0)
            centre = signature.centre + signature.unit * place @ estimate.rotation
            is_part = self.is_part[list(estimate.neighbours[:2])].all()
            estimates.append(replace(estimate, centre=centre, reach=self.reach, part=True) if is_part else estimate)
        return estimates


def _pieces(points: np.ndarray, number: int, wholes: int, on_a_floor: bool) -> Iterator[np.ndarray]:
    """Yield the point indices of a whole, of views of it and of broken copies. Each whole is seen from other places."""
    yield np.arange(points.shape[1])
    eyes = directions(_VIEWS)
    if on_a_floor:
        lowest, highest = _EYE_HEIGHTS
        eyes = directions(round(_VIEWS * 2 / (highest - lowest)))  # so that _VIEWS of them lie between those heights
        eyes = eyes[(eyes[:, 2] > lowest) & (eyes[:, 2] < highest)]
    shuffled = np.random.default_rng(0).permutation
    distance = 2 * np.linalg.norm(np.ptp(points, axis=1))
    for eye in shuffled(eyes)[number :: max(wholes, 8)]:
        if len(kept := seen_from(points, distance * eye)) > points.shape[1] / 16:
            yield kept
    for direction in shuffled(directions(_CUTS))[number :: max(wholes, 4)]:
        yield np.argsort(direction @ points)[: points.shape[1] * _CUT_KEEPS_TENTHS // 10]


def _bounds(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return points.min(axis=1), points.max(axis=1) + 1e-6
