"""One result under review: its corrections, the shapes that follow them, and the writing of both."""

import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.alignment.settings import Settings
from shapealign.errors import FileError, ShapealignError
from shapealign.jobs.align.copies import keep_lone_copies
from shapealign.jobs.align.corrections import Corrected, in_frame
from shapealign.jobs.align.outputs import PAGE_NAME, rerun_command, write_outputs, write_records
from shapealign.jobs.align.posed_group import NamedFollowers, PosedGroup
from shapealign.jobs.review.draft import Draft
from shapealign.jobs.stored_shapes import input_of, stored_shapes
from shapealign.report.page.html import report_html
from shapealign.results.examples import EXAMPLES_NAME, load_examples
from shapealign.results.pins import PINS_NAME, Pins, load_pins, pins_bytes
from shapealign.results.result import Result
from shapealign.results.summary import FRAME_WAS_SET
from shapealign.results.transforms import load
from shapealign.runtime.mapping import Work
from shapealign.runtime.output import add_to_result, staged_folder
from shapealign.runtime.progress import Progress
from shapealign.runtime.threads import one_thread
from shapealign.runtime.workers import Workers


class Busy(ShapealignError):
    """The result is being written; the request may be made again."""


class Sitting:
    """Its caller holds the folder's lock. Corrections refer to the result as it was opened, even once it is written."""

    def __init__(self, out: Path, jobs: int | None, progress: Progress) -> None:
        self._out, self._jobs, self._result = out, jobs, load(out)
        self._settings = settings = Settings.recorded(self._result.settings)
        self._examples = load_examples(out / EXAMPLES_NAME) if (out / EXAMPLES_NAME).exists() else {}
        self._saved = load_pins(out / PINS_NAME) if (out / PINS_NAME).exists() else None
        with Workers(jobs) as workers:
            stored = stored_shapes(self._result, Work(workers, progress), self._examples, settings)
        shown = replace(stored.shown, skipped=self._result.skipped + stored.shown.skipped)
        self.page = report_html(shown, stored.previews, self._command(), served=True, hidden=stored.hidden).encode()
        self._groups = {
            name: PosedGroup(group, poses, stored.signatures, settings, self._examples.get(name))
            for name, group in self._result.groups.items()
            if (poses := [pose for pose in self._result.shapes if pose.group == name])
        }
        self._lock, self._version = threading.Lock(), 0
        self._draft = Draft.between(self._result, self._saved) if self._saved else Draft()
        self._written: Draft | None = None if self._draft.corrections or self._draft.frames else self._draft
        self._writer: threading.Thread | None = None
        self._writing: dict[str, Any] | None = None
        self._outcome = ""
        self._followers = {name: self._followers_in(name, self._draft) for name in self._groups}
        largest = max(self._groups.values(), key=lambda group: len(group.poses))
        with one_thread():  # so that the first correction does not wait for it
            largest.followers({pose.path: pose.rotation for pose in largest.poses[:2]}, set())

    def state(self) -> dict[str, Any]:
        with self._lock:
            draft, poses = self._draft, {pose.path: pose for pose in self._result.shapes}
            followers = {
                path: turn @ poses[path].rotation
                for found in self._followers.values()
                for path, (turn, _) in found.items()
            }
            return {
                "version": self._version,
                "corrections": _pairs(draft.corrections),
                "frames": _pairs(draft.frames),
                "followers": _pairs(followers),
                "writing": self._writing,
                "written": self._written is draft,
                "outcome": self._outcome,
            }

    def change(self, change: Mapping[str, Any]) -> None:
        """It is on the disk before anyone is told of it."""
        with self._lock:
            if self._writing:
                raise Busy("The result is being written.")
            homes = {pose.path: pose.group for pose in self._result.shapes}
            draft = self._draft.changed(change, homes.keys(), self._groups.keys(), self._settings.mirror)
            touched = {homes[entry["name"]] for entry in change["corrections"]}
            followers = self._followers | {name: self._followers_in(name, draft) for name in touched}
            add_to_result(self._out, PINS_NAME, pins_bytes(self._pins(draft, followers)))
            self._draft, self._followers, self._outcome = draft, followers, ""
            self._version += 1

    def start_writing(self) -> None:
        with self._lock:
            if not self._writing:
                self._tell("Starting", 0, 1)
                self._writer = threading.Thread(target=self._write_and_tell)
                self._writer.start()

    def finish(self) -> None:
        if self._writer:
            self._writer.join()

    def _followers_in(self, name: str, draft: Draft) -> NamedFollowers:
        """Earlier pins have had their say, so only fresh ones pull."""
        fresh = {path: rotation for path, rotation in draft.corrections.items() if rotation is not None}
        with one_thread():
            return self._groups[name].followers(fresh, draft.pinned(self._result).keys() - fresh.keys())

    def _pins(self, draft: Draft, followers: Mapping[str, NamedFollowers]) -> Pins:
        following = {path for found in followers.values() for path in found}
        return draft.pins(self._result, self._saved or Pins(), following)

    def _tell(self, stage: str, done: int, total: int) -> None:
        self._writing = {"stage": stage, "done": done, "total": total}

    def _write_and_tell(self) -> None:
        written = self._written
        try:
            result = self._write()
            missing = len(result.skipped) - len(self._result.skipped)
            written, outcome = self._draft, f"Written to {self._out}."
            outcome += f" {missing:,} could not be copied: transforms.json says why." if missing > 0 else ""
        except Exception as error:  # the page must learn of any failure, and the corrections are safe
            outcome = f"Nothing was written: {error}"
        with self._lock:
            self._written, self._outcome, self._writing = written, outcome, None
            self._version += 1

    def _write(self) -> Result:
        out, root, on_disk = self._out, input_of(self._result), load(self._out)
        if root.resolve().is_relative_to(out.resolve()):
            raise FileError(out, "the result does not say where its input is")
        done = {name: self._corrected(name) for name in self._groups}
        poses = {pose.path: pose for each in done.values() for pose in each.poses}
        result = replace(
            self._result,
            shapes=tuple(poses[pose.path] for pose in self._result.shapes),
            groups={name: each.group for name, each in done.items()},
        )
        examples = dict(self._examples)
        for name, each in done.items():
            examples |= each.examples(name, self._examples.get(name), bool(result.settings.get("like")))
        with staged_folder(out, [], "align", has_lock=True) as folder, Workers(self._jobs) as workers:
            if (out / PAGE_NAME).exists():
                work = Work(workers, self._tell)
                result = write_outputs(result, root, folder, on_disk, self._command(), examples, work)
            else:
                result = keep_lone_copies(result, root, folder / "aligned", on_disk)
            write_records(result, self._pins(self._draft, self._followers), examples, folder)
        return result

    def _corrected(self, name: str) -> Corrected:
        posed, followers, turn = self._groups[name], self._followers[name], self._draft.frames.get(name)
        poses = posed.with_pins(self._draft.pinned(self._result), followers)
        frame = None if turn is None else FRAME_WAS_SET
        return in_frame(posed, poses, np.eye(3) if turn is None else turn, frame, None, len(followers))

    def _command(self) -> list[str]:
        """With --keep, since aligning afresh need not give these poses."""
        settings, root = self._result.settings, input_of(self._result)
        names = "include", "exclude", "cost", "solver", "bins", "points", "seed"
        options = {name: settings.get(name) for name in names} | {
            "transforms_only": not (self._out / PAGE_NAME).exists()
        }
        return rerun_command(
            [root / each for each in settings.get("sources", ["."])], self._out, options | {"keep": True}
        )


def _pairs(rotations: Mapping[str, np.ndarray | None]) -> list[tuple[str, list[float] | None]]:
    return [(name, None if each is None else each.ravel().tolist()) for name, each in rotations.items()]
