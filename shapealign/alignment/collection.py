"""Align one collection: signatures and priors in, poses out. docs/aligner.md follows these steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from shapealign.alignment.estimate import Estimate
from shapealign.alignment.examples import choose_examples
from shapealign.alignment.first_pass import rough_poses
from shapealign.alignment.frame import common_frame
from shapealign.alignment.handedness import has_two_hands
from shapealign.alignment.labelling import free_labels, labels_under_priors
from shapealign.alignment.model import Model
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class Alignment:
    estimates: dict[int, Estimate]  # kept shapes may be left out
    model: Model
    pulled: int  # examples that turned with the pins
    two_hands: bool  # it looks as if mirroring is needed


def align_collection(signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> Alignment:
    """Needs two shapes or more, in an order that has nothing to do with their kind: the first are the examples."""
    examples = choose_examples(signatures, settings, priors)
    rough = rough_poses(signatures, examples, settings, priors, work)
    free = free_labels(rough.candidates(examples, work), examples.grid, settings.seed)
    frame = common_frame(free, examples, priors)
    guided = rough.with_fixed(priors.fixed_in(frame.rotation))
    labels = labels_under_priors(
        guided.candidates(examples, work), free, examples, frame.input_pose, priors, settings.seed
    )
    model = Model.of(labels, examples, rough.consensus, frame)
    estimates = priors.imposed(model.pose_all(guided.items, examples, labels, priors, work))
    return Alignment(estimates, model, labels.pulled, not settings.mirror and has_two_hands(examples, free.rotations))
