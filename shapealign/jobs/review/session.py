"""One result under review: its corrections, the shapes that follow them, and the writing of both."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.conventions import CONVENTIONS
from shapealign.alignment.settings import Settings
from shapealign.errors import FileError, ShapealignError
from shapealign.jobs.align.corrections import Correction, apply_corrections
from shapealign.jobs.align.floor import on_floor
from shapealign.jobs.align.posed_group import Followers, Influence, posed_groups
from shapealign.jobs.align.publish import PAGE_NAME, Destination, publish, rerun_command
from shapealign.jobs.align.request import UNPACKED
from shapealign.jobs.align.together import one_pose_per_object, with_leaders_poses
from shapealign.jobs.review.draft import Draft
from shapealign.jobs.stored_shapes import input_of, object_readers, stored_shapes
from shapealign.report.page.html import report_html
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.pins import PINS_NAME, Pins, load_pins, pins_bytes, pins_of
from shapealign.results.result import Result
from shapealign.results.transforms import load
from shapealign.runtime.logs import logger
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import add_to_result, staged_folder
from shapealign.runtime.progress import Progress
from shapealign.runtime.threads import one_thread
from shapealign.runtime.workers import Workers


class Busy(ShapealignError):
    """The result is being written; the request may be made again."""


class ReviewSession:
    """A review in progress. Its caller holds the folder's lock.

    Corrections refer to the result as it was opened, even after it has been written.
    """

    def __init__(self, out: Path, jobs: int | None, progress: Progress) -> None:
        self._out, self._jobs, self._opened = out, jobs, load(out)
        self._objects = one_pose_per_object(self._opened)  # what the page shows and corrects
        self._settings = settings = Settings.recorded(self._opened.settings)
        self._examples = load_examples(out / EXAMPLES_NAME) if (out / EXAMPLES_NAME).exists() else {}
        saved = load_pins(out / PINS_NAME) if (out / PINS_NAME).exists() else None
        self._saved = saved or Pins()
        with Workers(jobs) as workers:
            stored = stored_shapes(self._opened, Work(workers, progress), self._examples, settings)
        shown = replace(stored.shown, skipped=self._opened.skipped + stored.shown.skipped)
        self.page = report_html(shown, stored.previews, self._command(), served=True, hidden=stored.hidden).encode()
        self._groups = posed_groups(self._objects, stored.signatures, settings, self._examples)

        self._lock = threading.Lock()  # guards all that follows
        self._version = 0  # counts the changes, so that the page can tell an old answer from a new one
        self._draft = Draft.between(self._opened, saved) if saved else Draft()
        self._written: Draft | None = self._draft if self._draft.is_empty else None  # the one that is on disk
        self._writer: threading.Thread | None = None
        self._writing: dict[str, Any] | None = None  # how far the writer is
        self._outcome = ""  # what the last writing has to tell
        self._following = {name: self._following_in(name, self._draft) for name in self._groups}

        largest = max(self._groups.values(), key=lambda group: len(group.poses))
        with one_thread():  # prepares the group, so that the first correction does not wait for that
            influence = largest.influence_of({pose.path: pose.rotation for pose in largest.poses[:2]}, set())
            largest.followers(influence, set())

    def state(self) -> dict[str, Any]:
        """Return what the page must know of the corrections and of the writing, as plain JSON."""
        with self._lock:
            draft, poses = self._draft, {pose.path: pose for pose in self._objects.shapes}
            followers = {
                path: turn @ poses[path].rotation
                for _, found in self._following.values()
                for path, (turn, _) in found.items()
            }
            return {
                "version": self._version,
                "corrections": _pairs(draft.corrections),
                "frames": _pairs(draft.frames),
                "to": draft.to,
                "followers": _pairs(followers),
                "writing": self._writing,
                "written": self._written is draft,
                "outcome": self._outcome,
            }

    def change(self, change: Mapping[str, Any]) -> None:
        """Make a change that the page has sent. It is on the disk before anyone is told of it."""
        with self._lock:
            if self._writing:
                raise Busy("The result is being written.")
            group_of = {pose.path: pose.group for pose in self._objects.shapes}
            draft = self._draft.changed(change, group_of.keys(), self._groups.keys(), self._settings.mirror)
            touched = {group_of[entry["name"]] for entry in change["corrections"]}
            following = self._following | {name: self._following_in(name, draft) for name in touched}
            add_to_result(self._out, PINS_NAME, pins_bytes(self._pins(draft, following)))
            self._draft, self._following, self._outcome = draft, following, ""
            self._version += 1

    def start_writing(self) -> None:
        """Begin to write the corrected result in a thread, unless that is already under way."""
        with self._lock:
            if not self._writing:
                self._tell("Starting", 0, 1)
                self._writer = threading.Thread(target=self._write_and_tell)
                self._writer.start()

    def finish(self) -> None:
        """Wait until any writing has ended."""
        if self._writer:
            self._writer.join()

    def _following_in(self, name: str, draft: Draft) -> tuple[Influence | None, Followers]:
        """Find the shapes that follow this review's corrections. Earlier pins have already pulled theirs."""
        fresh = {path: rotation for path, rotation in draft.corrections.items() if rotation is not None}
        pinned, posed = draft.pinned(self._objects).keys(), self._groups[name]
        with one_thread():
            influence = posed.influence_of(fresh, pinned - fresh.keys())
            return influence, posed.followers(influence, pinned)

    def _pins(self, draft: Draft, following: Mapping[str, tuple[Influence | None, Followers]]) -> Pins:
        followers = {path for _, found in following.values() for path in found}
        return draft.pins(self._opened, self._saved, followers)

    def _tell(self, stage: str, done: int, total: int) -> None:
        self._writing = {"stage": stage, "done": done, "total": total}

    def _write_and_tell(self) -> None:
        """Write the corrected result, and record for the page how that went."""
        written = self._written
        try:
            result = self._write()
            missing = len(result.skipped) - len(self._opened.skipped)
            written, outcome = self._draft, f"Written to {self._out}."
            outcome += f" {missing:,} could not be copied: transforms.json says why." if missing > 0 else ""
        except Exception as error:  # the page must learn of any failure, and the corrections are safe
            logger.exception("The result could not be written.")
            outcome = f"Nothing was written: {error}"
        with self._lock:
            self._written, self._outcome, self._writing = written, outcome, None
            self._version += 1

    def _write(self) -> Result:
        """Run the last two steps of the pipeline, correct and write, on the result as it was opened."""
        out, root, on_disk = self._out, input_of(self._opened), load(self._out)
        retained = [UNPACKED] if self._opened.settings.get("archive") else []
        if root.resolve().is_relative_to(out.resolve()) and not retained:
            raise FileError(out, "the result does not say where its input is")
        corrections = {name: self._correction(name) for name in self._groups}
        is_like = bool(self._opened.settings.get("like"))
        result, examples = apply_corrections(self._objects, self._groups, corrections, set(), self._examples, is_like)
        if to := self._draft.to:
            result = replace(result, settings=result.settings | {"to": to, "up": CONVENTIONS[to].up, "reference": None})
        with (
            staged_folder(out, [], "align", has_lock=True, retained=retained) as staging,
            Workers(self._jobs) as workers,
        ):
            work = Work(workers, self._tell)
            if self._settings.floor:
                result = on_floor(result, object_readers(on_disk, root), self._opened, work)
            if result.settings.get("together"):
                result = replace(result, shapes=with_leaders_poses(self._opened.shapes, result.shapes))
            pins = pins_of(result, self._pins(self._draft, self._following), Pins())
            command = self._command() if (out / PAGE_NAME).exists() else None
            return publish(result, examples, pins, Destination(staging, root, on_disk, command), work)

    def _correction(self, name: str) -> Correction:
        posed, (influence, _) = self._groups[name], self._following[name]
        frame = self._draft.frame_of(name, posed.group)
        return Correction(frame, frame.set_up or posed.group.up, self._draft.pinned(self._objects), influence)

    def _command(self) -> list[str]:
        """Return the command that the page offers. It has --keep, since aligning afresh need not give these poses."""
        settings, root = self._opened.settings, input_of(self._opened)
        names = "include", "exclude", "cost", "solver", "bins", "points", "seed"
        options = {name: settings.get(name) for name in names}
        options |= {"transforms_only": not (self._out / PAGE_NAME).exists(), "keep": True}
        sources = [root / each for each in settings.get("sources", ["."])]
        return rerun_command([Path(settings["archive"])] if settings.get("archive") else sources, self._out, options)


def _pairs(rotations: Mapping[str, np.ndarray | None]) -> list[tuple[str, list[float] | None]]:
    return [(name, None if each is None else each.ravel().tolist()) for name, each in rotations.items()]
