"""The one way in which shapes are aligned: read, fit, predict, correct, write.

Read turns each file into a small signature. Fit learns a common frame from the signatures, or takes it from examples.
Predict gives each shape a pose in that frame. Correct applies a person's pins, and turns all into the wanted frame.
Write makes the copies, the page and the records.

A large folder is fitted on a sample, and its other shapes are then read, predicted, corrected and copied in chunks.
Shapes in memory get their signatures from memory.py and are not written, and
`review` does only the last two steps.
"""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from shapealign.alignment.posed import PosedShapes
from shapealign.alignment.settings import Settings
from shapealign.jobs.align.corrections import Correction, correct, find_corrections, overruled
from shapealign.jobs.align.fit import Method, fit
from shapealign.jobs.align.folders import Folder, Plan, Recipe, join_folders
from shapealign.jobs.align.predict import Predictor
from shapealign.jobs.align.previous import Previous
from shapealign.jobs.align.publish import output_folder, publish_run
from shapealign.jobs.align.read import ShapeBatch
from shapealign.jobs.align.request import Request, Selection
from shapealign.jobs.align.stream import BeyondSample, Stream
from shapealign.jobs.places import mapper_for
from shapealign.results.journal import Journal
from shapealign.results.result import Result
from shapealign.runtime.logs import step
from shapealign.runtime.mapping import Work
from shapealign.runtime.progress import Progress
from shapealign.runtime.threads import one_thread


@dataclass(frozen=True, eq=False)
class BatchPoser:
    """Predicts and corrects the poses of further shapes, in the frame that a fitted batch has settled."""

    predictor: Predictor
    corrections: Mapping[str, Correction]  # by group
    method: Method

    def __call__(self, batch: ShapeBatch, previous: Previous) -> Result:
        predicted = self.predictor.predict(batch, previous, Work())
        return correct(predicted, self.corrections, self.method, previous, Work())[0]


@dataclass(frozen=True, eq=False)
class Aligned:
    """What aligning one batch gives."""

    result: Result
    examples: dict[str, PosedShapes]  # by group; saved with the result, for --like and --keep
    poser: BatchPoser


def align_batch(name: str, batch: ShapeBatch, method: Method, previous: Previous, work: Work) -> Aligned:
    """Align the shapes that have been read from the folder `name`: steps 2 to 4."""
    with step("fit"):
        predictor = fit(name, batch, method, previous, work)
    with step("predict"):
        predicted = predictor.predict(batch, previous, work)
    with step("correct"):
        corrections = find_corrections(predicted, method, previous)
        result, examples = correct(predicted, corrections, method, previous, work)
    result = replace(result, notes=(*overruled(result, corrections, method, previous), *result.notes))
    return Aligned(result, examples, BatchPoser(replace(predictor, fitted=()), corrections, method))


@contextmanager
def run(request: Request, jobs: int | None, scheduler: str | None, progress: Progress) -> Iterator[Result]:
    """Align the files of a request, and write the result.

    The result is put in place when the `with` block ends. Only until then can the poses of a large one be read.
    """
    with output_folder(request) as (request, staging, journal), one_thread():
        previous = Previous.read(request.out, request.pins, request.keep)
        request = request.continuing(previous.kept)
        with mapper_for(jobs, scheduler, [request.root, staging]) as mapper:
            work = Work(mapper, progress)
            copies = None if request.transforms_only else staging / "aligned"
            result, examples = align_files(Plan.of(request, previous, work), journal, copies, work)
            with step("write"):
                result = publish_run(result, examples, request, previous, staging, journal.copied, work)
        yield replace(result, output=request.out)


def poses_of(selection: Selection, settings: Settings, work: Work) -> Result:
    """Align files for another job, such as `landmarks`, and write nothing."""
    plan = Plan.of(Request(selection, settings), Previous(), work)
    return align_files(plan, Journal(io.BytesIO()), None, work)[0]


def align_files(plan: Plan, journal: Journal, copies: Path | None, work: Work) -> tuple[Result, dict[str, PosedShapes]]:
    """Align each folder of a plan, and return the result with its examples. The journal holds the poses."""
    stream = Stream.start(plan, journal, copies, work)
    done = {}
    for folder, (sample, examples, rest) in plan.for_each_folder(partial(_align_sample, plan.recipe), work):
        done[folder.name] = stream.add_folder(sample, rest, folder.previous), plan.examples_to_save(examples)
    return join_folders(plan, done, journal)


def _align_sample(
    recipe: Recipe, folder: Folder, work: Work
) -> tuple[Result, dict[str, PosedShapes], BeyondSample | None]:
    """Read and align a whole folder, or a sample of a large one. In that case, also say how to pose the rest."""
    with step("read"):
        batch, reader = recipe.reader.sample(folder.paths, folder.previous.guiding, recipe.method.per_kind, work)
    aligned = align_batch(folder.name, recipe.with_outside_reference(batch), recipe.method, folder.previous, work)
    return aligned.result, aligned.examples, BeyondSample(batch.rest, reader, aligned.poser) if batch.rest else None
