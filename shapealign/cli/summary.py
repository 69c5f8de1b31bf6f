"""The few lines that close a run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from shapealign.results.result import Note, Pose, Result, Skipped

_MOST_LISTED = 5


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield heading
        yield from ("  " + line.replace("\n", "\\n") for line in lines[:_MOST_LISTED])
    if len(lines) > _MOST_LISTED:
        yield f"  and {len(lines) - _MOST_LISTED:,} more"


def headline(result: Result, seconds: float) -> str:
    return f"Aligned {counted(len(result.shapes), 'shape')} in {seconds:.1f} s."


def summary_lines(result: Result, has_page: bool = True) -> Iterator[str]:
    turned, doubts, sizes, firsts = 0, list[tuple[float, str]](), Counter[str](), dict[str, str]()
    for pose in result.shapes:  # once, since they may be on disk
        turned += pose.degrees > 0
        doubts += [(pose.confidence, f"{pose.path} ({_doubt(pose)})")] if pose.doubtful else []
        sizes[pose.group] += 1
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
    if turned < len(result.shapes):
        yield f"Turned {turned:,}; {len(result.shapes) - turned:,} stand as they came."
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
    yield from listed(f"Skipped {counted(len(skipped), 'file')}:", [f"{s.path}: {s.reason}" for s in skipped])
    yield from listed(f"{counted(len(notes), 'note')}:", [f"{note.path}: {note.text}" for note in notes])


def shortened(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def _doubt(pose: Pose) -> str:
    return "unlike the others" if pose.outlier else f"confidence {pose.confidence:.2f}"
