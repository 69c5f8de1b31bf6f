"""Carry the given landmarks to all other specimens, and judge how sure the result is."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np

from shapealign.errors import FileError
from shapealign.jobs.landmarks.specimens import Specimens, each_specimen
from shapealign.jobs.landmarks.templates import GivenLandmarks
from shapealign.matching.suspects import Suspect, suspect_landmarks
from shapealign.matching.transfer import Template, Transfer
from shapealign.results.landmarks import Landmarks
from shapealign.results.result import Note, Pose, Skipped
from shapealign.runtime.mapping import Failure, Work

_DOUBTFUL_RATIO = 1.4  # times the usual uncertainty, each as a share of the specimen's size
_MOST_NAMED = 8


def carried_landmarks(
    specimens: Specimens,
    poses: Mapping[str, Pose],
    marked: Mapping[str, GivenLandmarks],
    corrections: Mapping[str, GivenLandmarks],
    labels: tuple[str, ...],
    work: Work,
) -> Landmarks:
    """Return every specimen's landmarks. Corrected specimens keep theirs, and the whole ones serve as templates too."""
    given = {**marked, **corrections}
    serving = {path: each for path, each in given.items() if path in marked or not poses[path].part}
    templates = _templates_of(specimens, poses, serving, work)
    # A template gets landmarks from the other templates, which measures the error.
    left_out = set(templates) if len(templates) > 1 else set()
    targets = {path: pose for path, pose in poses.items() if path not in given or path in left_out}
    points, uncertainties, doubts, errors, checks, skipped = {}, {}, {}, [], {}, []
    carry = partial(specimens.landmarks, templates)
    for path, outcome in each_specimen(work, "Carrying landmarks", carry, targets).items():
        if isinstance(outcome, Failure):
            if path not in given:
                skipped.append(Skipped(path, outcome.reason))
            continue
        carried, transfer, radius = outcome
        if path in given:
            errors.append(_root_mean_square(np.linalg.norm(carried - given[path].points, axis=1)))
            checks[path] = transfer
        else:
            points[path], uncertainties[path] = carried, transfer.uncertainties * radius
            doubts[path] = _root_mean_square(transfer.uncertainties)
    for path, each in given.items():
        points[path], uncertainties[path] = each.points, 0 * each.points[:, 0]  # NaN stays where one is missing

    paths = tuple(path for path in poses if path in points)
    notes = [*_suspect_notes(templates, checks, given, labels), *_overruled_notes(marked, corrections)]
    return Landmarks(
        paths,
        labels,
        np.array([points[path] for path in paths]),
        np.array([uncertainties[path] for path in paths]),
        templates=tuple(marked),
        doubtful=_doubtful(doubts, poses),
        leave_one_out=float(np.nanmean(errors)) if np.isfinite(errors).any() else None,
        skipped=tuple(skipped),
        notes=(*notes, *(note for each in given.values() for note in each.notes)),
        corrected=tuple(corrections),
    )


def _templates_of(
    specimens: Specimens, poses: Mapping[str, Pose], given: Mapping[str, GivenLandmarks], work: Work
) -> dict[str, Template]:
    """Make a template of each of these specimens, or raise a FileError for one that cannot be read."""
    tasks = {path: (poses[path], each.points) for path, each in given.items()}
    templates = {}
    for path, template in each_specimen(work, "Preparing", specimens.template, tasks).items():
        if isinstance(template, Failure):
            raise FileError(specimens.root / path, template.reason)
        templates[path] = template
    return templates


def _suspect_notes(
    templates: Mapping[str, Template],
    checks: Mapping[str, Transfer],
    given: Mapping[str, GivenLandmarks],
    labels: tuple[str, ...],
) -> Iterator[Note]:
    """Name each file whose landmarks lie far from where the other templates put them."""
    paths = list(checks)
    suspects = suspect_landmarks([templates[path].marks for path in paths], [checks[path].votes for path in paths])
    for path, found in zip(paths, suspects, strict=True):
        by_file: dict[str, list[Suspect]] = {}
        for suspect in found:
            by_file.setdefault(given[path].marked.file_of(suspect.landmark).path, []).append(suspect)
        for file, in_file in by_file.items():
            text = _described(in_file, labels)
            yield Note(file, text if len(templates) > 2 else f"{text}, here or in the other template")


def _described(suspects: list[Suspect], labels: tuple[str, ...]) -> str:
    """Say which landmarks seem to be swapped, and which are misplaced in another way."""
    pairs = [(each.landmark, each.swapped_with) for each in suspects if each.swapped_with is not None]
    swaps = sorted({(min(pair), max(pair)) for pair in pairs})
    parts = [f"its landmarks {labels[first]} and {labels[second]} seem to be swapped" for first, second in swaps]
    astray = [labels[suspect.landmark] for suspect in suspects if suspect.swapped_with is None]
    if len(astray) == 1:
        parts.append(f"its landmark {astray[0]} seems to be misplaced")
    elif astray:
        more = f" and {len(astray) - _MOST_NAMED} more" if len(astray) > _MOST_NAMED else ""
        parts.append(f"its landmarks {', '.join(astray[:_MOST_NAMED])}{more} seem to be misplaced")
    return "; ".join(parts)


def _overruled_notes(marked: Mapping[str, GivenLandmarks], corrections: Mapping[str, GivenLandmarks]) -> Iterator[Note]:
    """Tell where a template has a correction with other points, since then an edit of the template has no effect."""
    for path, correction in corrections.items():
        if path in marked:
            tolerance = 1e-4 * np.nanstd(marked[path].points, axis=0).max()
            if not np.allclose(marked[path].points, correction.points, rtol=0, atol=tolerance, equal_nan=True):
                yield Note(marked[path].marked.name, f"the edited {correction.marked.name} is used in its place")


def _root_mean_square(values: np.ndarray) -> float:
    """Return the root mean square of the values that are not missing."""
    known = values[np.isfinite(values)]
    return float(np.sqrt(np.square(known).mean())) if len(known) else np.nan


def _doubtful(doubts: Mapping[str, float], poses: Mapping[str, Pose]) -> tuple[str, ...]:
    """List the specimens that stand out as unsure, have no landmark or may face the wrong way, the least sure first."""
    doubts = {path: np.nan_to_num(doubt, nan=np.inf) for path, doubt in doubts.items()}
    limit = _DOUBTFUL_RATIO * np.median(list(doubts.values())) if doubts else 0
    ranked = sorted(doubts, key=lambda path: -doubts[path])
    return tuple(path for path in ranked if doubts[path] >= limit or poses[path].doubtful)
