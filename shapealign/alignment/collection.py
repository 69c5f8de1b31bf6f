"""Align one collection: signatures and priors in, poses out. docs/aligner.md follows these steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from shapealign import tuning
from shapealign.alignment import paper_cost
from shapealign.alignment.candidates import Candidates, ShapeToPose
from shapealign.alignment.close_fit import nearly_the_same
from shapealign.alignment.confidence import Rivals, family_leads
from shapealign.alignment.duplicates import with_duplicates_together
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.examples import choose_examples
from shapealign.alignment.first_pass import first_pass, first_pass_of, mean_descriptor
from shapealign.alignment.frame import Frame, Origin, common_frame
from shapealign.alignment.known_frame import proposer_for
from shapealign.alignment.model import CHUNK, Choice, PoseModel
from shapealign.alignment.needs import likely_need
from shapealign.alignment.neighbours import PosedExamples
from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.priors import Priors
from shapealign.alignment.proposals import Proposer, offsets_degrees
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.alignment.solving import Labelling, solve
from shapealign.alignment.up_axis import UpAxis
from shapealign.geometry.rotations import AXES, central_rotation, nearest_axis
from shapealign.runtime.mapping import Work

_EXAMPLES_AT_ONCE = 25


@dataclass(frozen=True, eq=False)
class Alignment:
    """The poses of a collection, and what was learned from it."""

    estimates: dict[int, Estimate]  # kept shapes may be left out
    model: PoseModel
    need: str | None  # what would probably help: the name of an option, or "units" for files in one unit
    typical: int | None  # the shape to fit the others closely to, if they are nearly the same


@dataclass(frozen=True, eq=False)
class Start:
    """What is settled before any pose gets a score."""

    proposer: Proposer
    fixed: Mapping[int, np.ndarray]  # the rotations into the working frame that some shapes must take
    guesses: list[np.ndarray]  # at the examples' rotations
    frame: Frame | None = None  # the result's, if kept poses set it


def align_collection(signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> Alignment:
    """Solve some examples jointly, and then pose the other shapes against them.

    The order of the shapes must have nothing to do with their kinds, since the first ones serve as a fair draw.
    """
    indices = choose_examples(signatures, priors.kept, settings.seed)
    examples = [signatures[index] for index in indices]

    required_up = _required_up(examples, settings, priors, work)
    start = _start(signatures, indices, required_up, settings, priors, work)
    items = [ShapeToPose(signature, start.fixed.get(index)) for index, signature in enumerate(signatures)]
    example_items = [items[index] for index in indices]
    labelling, proposer = _solved(example_items, start, settings.seed, work)

    if start.frame and priors.up_axis:
        frame, up_axis = start.frame, priors.up_axis
    else:
        frame, up_axis = common_frame(labelling, examples, settings, required_up, priors.declared_up or "z")
    model = _model_of(labelling, examples, proposer, frame, up_axis)

    of_examples = model.estimates(example_items, Choice.of(labelling), model.family_leads)
    others = sorted(set(range(len(items))) - set(indices) - priors.kept.keys())
    waiting = [items[index] for index in others]
    chunks = work.mapper.map_chunks(model.pose, waiting, CHUNK, stage="Aligning", progress=work.progress)
    estimates = dict(zip([*indices, *others], chain(of_examples, *chunks), strict=True))
    if settings.cost == "default":
        allowed = UpAxis(bool(required_up), up_axis.up)
        estimates = with_duplicates_together(signatures, estimates, priors.kept, allowed, settings, work)

    need = likely_need(examples, labelling, of_examples, settings)
    return Alignment(estimates, model, need, _typical(labelling, indices, priors))


def _typical(labelling: Labelling, indices: list[int], priors: Priors) -> int | None:
    """Return the index of the example that is nearest to its neighbours, if all are nearly the same."""
    neighbourhoods = labelling.problem.neighbourhoods
    if not nearly_the_same(neighbourhoods.nearest):
        return None
    # A kept shape cannot move, so it is the better target. A handicap of 1 outweighs any distance among such shapes.
    handicaps = [0 if index in priors.kept else 1 for index in indices]
    return indices[(neighbourhoods.scales + handicaps).argmin()]


def _required_up(examples: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> str | None:
    """Return the only axis about which shapes may turn, if the settings ask for one."""
    if settings.rotation != "upright" and not settings.upright_only:
        return None
    if settings.up != "auto":
        return settings.up
    if priors.up_axis:
        return priors.up_axis.up
    free = replace(settings, rotation="auto", cost="default", solver="ppm")
    few = examples[: 2 * tuning.SHAPES_MEASURED]
    return align_collection(few, free, Priors(declared_up=priors.declared_up), work).model.up_axis.up


def _start(
    signatures: Sequence[Signature],
    indices: list[int],
    required_up: str | None,
    settings: Settings,
    priors: Priors,
    work: Work,
) -> Start:
    """Take the working frame from the kept poses, or else from a first pass with the cost that the settings name."""
    examples, settled = [signatures[index] for index in indices], None
    if settings.cost != "default" and required_up:
        settled = paper_cost.poses(signatures, required_up, settings, work)
    if priors.kept:
        return _start_from_kept(signatures, len(indices), settled, required_up, settings, priors)
    if settled is not None:
        rough = first_pass_of(examples, settled[indices], settings, required_up, upright=True)
        to_working = rough.rotations[0] @ settled[indices[0]].T
        return Start(rough.proposer, dict(enumerate(to_working @ settled)), [])
    rough = first_pass(examples, settings, required_up)
    as_they_came = [] if rough.proposer.as_came is None else [np.tile(rough.proposer.as_came, (len(examples), 1, 1))]
    return Start(rough.proposer, {}, [rough.rotations, *as_they_came])


def _start_from_kept(
    signatures: Sequence[Signature],
    examples: int,
    settled: np.ndarray | None,
    required_up: str | None,
    settings: Settings,
    priors: Priors,
) -> Start:
    """Work in the frame of the kept poses. `settled` has the rotations of all shapes, if the paper's cost gave any."""
    kept, earlier = list(priors.kept)[: tuning.EXAMPLES], priors.up_axis or UpAxis(False, "z")
    rotations = np.array([priors.kept[index] for index in kept])
    # A reference or a pin may have turned the result's up axis away from that of the files.
    up = nearest_axis(rotations.mean(axis=0) @ AXES[earlier.up]) if earlier.upright else earlier.up
    posed = PosedShapes([signatures[index] for index in kept], rotations, up)
    proposer, to_working = proposer_for(posed, settings, UpAxis(bool(required_up), earlier.up))
    fixed = {index: to_working @ rotation for index, rotation in priors.kept.items()}
    if settled is not None:
        gap = central_rotation(to_working @ rotations @ settled[kept].transpose(0, 2, 1))
        fixed = dict(enumerate(gap @ settled)) | fixed
    return Start(proposer, fixed, [np.tile(to_working, (examples, 1, 1))], Frame(to_working.T, up, Origin.GIVEN))


def _solved(items: Sequence[ShapeToPose], start: Start, seed: int, work: Work) -> tuple[Labelling, Proposer]:
    """Choose the examples' poses. If the answer shows that the first pass was wrong, propose and choose once more."""

    def labelled(proposer: Proposer, guesses: list[np.ndarray]) -> Labelling:
        candidates = Candidates.joined(work.mapper.map_chunks(proposer.candidates, items, _EXAMPLES_AT_ONCE))
        return solve(candidates, guesses, proposer.fuzziness, seed)

    signatures, proposer = [item.signature for item in items], start.proposer
    labelling = labelled(proposer, start.guesses)
    if start.fixed or proposer.consensus is None or labelling.margin.pose_firmness:
        return labelling, proposer
    gaps = offsets_degrees(labelling.rotations @ start.guesses[0].transpose(0, 2, 1), np.eye(3))
    if proposer.shared_up and not proposer.upright and labelling.arrival.failed_share > tuning.MANY:
        proposer = replace(proposer, shared_up=None)  # Many shapes do not look level.
    elif np.mean(gaps > tuning.PRECISION_DEGREES) > 1 / 2:
        proposer = replace(proposer, consensus=mean_descriptor(signatures, labelling.rotations))
    else:
        return labelling, proposer
    return labelled(proposer, [labelling.rotations, proposer.best_frames(signatures)]), proposer


def _model_of(
    labelling: Labelling, examples: Sequence[Signature], proposer: Proposer, frame: Frame, up_axis: UpAxis
) -> PoseModel:
    """Return the model of the examples in their chosen poses."""
    candidates = labelling.problem.candidates
    return PoseModel(
        proposer,
        PosedExamples(candidates.descriptors_of(labelling.labels), labelling.problem.neighbourhoods),
        labelling.trust,
        labelling.arrival,
        labelling.margin,
        mean_descriptor(examples, labelling.rotations),
        family_leads(labelling, Rivals.of(candidates, labelling.labels, proposer.fuzziness)),
        frame,
        up_axis,
        _enough_nats(labelling, examples, proposer) if len(examples) == tuning.EXAMPLES else None,
    )


def _enough_nats(labelling: Labelling, examples: Sequence[Signature], proposer: Proposer) -> float | None:
    """Return the nats from its neighbours with which a further shape need try no frame but its best.

    That is what nine tenths of the examples get. It is None if their best frames alone would not have served.
    """
    nats = labelling.problem.neighbour_scores(labelling.labels)[range(len(examples)), labelling.labels]
    usual = float(np.sort(nats)[len(nats) // 10])
    offsets = offsets_degrees(labelling.rotations @ proposer.best_frames(examples).transpose(0, 2, 1), np.eye(3))
    missed = np.sum((offsets > tuning.PRECISION_DEGREES) & (nats >= usual))
    return usual if missed <= len(examples) // tuning.SHAPES_PER_MISS and not labelling.margin.pose_firmness else None
