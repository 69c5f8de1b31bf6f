"""The few lines that close a run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from shapealign.jobs.align.together import look_like_objects
from shapealign.results.result import Note, Pose, Result, Skipped
from shapealign.runtime.mapping import BUG

_MOST_LISTED = 5


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, lines: Sequence[str]) -> Iterator[str]:
    """Yield a heading and the first few lines under it, or nothing if there are no lines."""
    if lines:
        yield heading
        yield from ("  " + line.replace("\n", "\\n") for line in lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        yield f"  and {len(lines) - _MOST_LISTED:,} more"


def headline(result: Result, seconds: float) -> str:
    """Return the first line of the summary."""
    return f"Aligned {counted(len(result.shapes), 'shape')} in {seconds:.1f} s."


def summary_lines(result: Result, has_page: bool = True) -> Iterator[str]:
    """Yield what was decided, which shapes to check, what was skipped, and where the result is."""
    paths: list[str] = []
    turned: list[str] = []
    doubts, sizes, firsts = list[tuple[float, str]](), Counter[str](), dict[str, str]()
    for pose in result.shapes:  # once, since they may be on disk
        turned += [f"{pose.path} ({_turn(pose, result.groups[pose.group].up)})"] if pose.degrees > 0 else []
        doubts += [(pose.confidence, f"{pose.path} ({_doubt(pose)})")] if pose.doubtful else []
        sizes[pose.group] += 1
        paths.append(pose.path)
        firsts.setdefault(pose.group, pose.path)
    if list(result.groups) == [""]:
        yield result.groups[""].summary
    else:
        # A folder's name says what it holds, and a kind's does not.
        kinds = firsts if result.settings.get("per_kind") else {}
        about = {name: f" ({counted(sizes[name], 'shape')}, such as {first})" for name, first in kinds.items()}
        groups = [f"{name or '.'}{about.get(name, '')}: {group.summary}" for name, group in result.groups.items()]
        noun = "folder" if result.settings.get("per_folder") else "group"
        yield from listed(f"{counted(len(groups), noun)}:", groups)
    if not result.settings.get("together") and look_like_objects(paths):
        yield "The files of each folder may be one object; if so, --together gives them all the same matrix."
    unturned = len(result.shapes) - len(turned)
    tally = f"Turned {len(turned):,}; {unturned:,} {'stands as it' if unturned == 1 else 'stand as they'} came"
    if 0 < len(turned) <= unturned:
        yield from listed(f"{tally}. The turned ones:", turned)
    else:
        yield f"{tally}." if unturned else "Every shape was turned."
    yield from listed(f"{len(doubts):,} worth a look:", [line for _, line in sorted(doubts)])
    yield from file_lines(result.skipped, result.notes)
    if result.ignored:
        counts = sorted(result.ignored.items(), key=lambda entry: -entry[1])
        yield (
            "Not read as shapes: "
            + ", ".join(f"{count:,} {suffix or 'with no suffix'}" for suffix, count in counts)
            + "."
        )
    out = shortened(result.output or Path())
    page = "open report.html there, or " if has_page else ""
    yield f"The result is in {out}; to check it, {page}run `shapealign review` on that folder."


def file_lines(skipped: Sequence[Skipped], notes: Sequence[Note] = ()) -> Iterator[str]:
    """Yield the lists of skipped files and of notes."""
    yield from listed(f"Skipped {counted(len(skipped), 'file')}:", [f"{s.path}: {s.reason}" for s in skipped])
    yield from listed(f"{counted(len(notes), 'note')}:", [f"{note.path}: {note.text}" for note in notes])
    if any(BUG in entry.reason for entry in skipped) or any(BUG in note.text for note in notes):
        yield "Please report the bug, with the traceback that the same command shows with --verbose."


def shortened(path: Path) -> Path:
    """Return a path from the working folder, if it lies inside that."""
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def _turn(pose: Pose, up: str) -> str:
    """Say how far a shape was turned, and whether another side of it is now up."""
    axis = "xyz".index(up)
    rise = pose.rotation[axis, axis]
    return f"{pose.degrees:.0f} degrees" + (", turned over" if rise < -1 / 2 else ", tipped" if rise < 1 / 2 else "")


def _doubt(pose: Pose) -> str:
    return "unlike the others" if pose.outlier else f"confidence {pose.confidence:.2f}"
