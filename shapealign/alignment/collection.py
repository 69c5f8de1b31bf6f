"""Align one collection: signatures and priors in, poses out. docs/aligner.md follows these steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from shapealign.alignment.close_fit import nearly_the_same
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.examples import Examples, choose_examples
from shapealign.alignment.first_pass import rough_poses
from shapealign.alignment.frame import common_frame
from shapealign.alignment.labelling import Labelling, free_labels, labels_under_priors
from shapealign.alignment.model import Model
from shapealign.alignment.needs import likely_need
from shapealign.alignment.priors import Priors
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import Signature
from shapealign.runtime.mapping import Work


@dataclass(frozen=True, eq=False)
class Alignment:
    estimates: dict[int, Estimate]  # kept shapes may be left out
    model: Model
    need: str | None  # the flag that would probably help
    typical: int | None  # the shape to fit the others closely to, if they are nearly the same


def align_collection(signatures: Sequence[Signature], settings: Settings, priors: Priors, work: Work) -> Alignment:
    """Needs two shapes or more, in an order that has nothing to do with their kind: the first are the examples."""
    examples = choose_examples(signatures, settings, priors)
    rough = rough_poses(signatures, examples, settings, priors, work)
    free = free_labels(rough.candidates(examples, work), settings.seed)
    frame = common_frame(free, examples, priors)
    guided = rough.given(priors.fixed_in(frame.rotation), frame.rotation.T if frame.kept else None)
    candidates = rough.consensus.with_priors(free.candidates, guided.items_of(examples))
    labels = labels_under_priors(candidates, free, frame.posed, settings.seed)
    model = Model.of(labels, examples, rough.consensus, frame)
    estimates = model.pose_all(guided.items, examples, labels, priors, work)
    need = likely_need(examples, free, list(estimates.values()), settings)
    return Alignment(estimates, model, need, typical_of(labels, examples, priors))


def typical_of(chosen: Labelling, examples: Examples, priors: Priors) -> int | None:
    """A kept shape if there is one, since those cannot move."""
    if not nearly_the_same(chosen.problem.nearest):
        return None
    return examples.indices[(chosen.problem.scales + ~examples.among(priors.kept)).argmin()]
