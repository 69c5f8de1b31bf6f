"""The few lines that close a run."""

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


def summary_lines(result: Result, seconds: float) -> Iterator[str]:
    yield f"Aligned {counted(len(result.shapes), 'shape')} in {seconds:.1f} s."
    if list(result.groups) == [""]:
        yield result.groups[""].summary
    else:
        groups = [f"{name or '.'}{_size(result, name)}: {group.summary}" for name, group in result.groups.items()]
        yield from listed(
            f"{counted(len(groups), 'folder' if result.settings.get('per_folder') else 'group')}:", groups
        )
    if (turned := sum(pose.degrees > 0 for pose in result.shapes)) < len(result.shapes):
        yield f"Turned {turned:,}; {len(result.shapes) - turned:,} stand as they came."
    doubtful = sorted((pose for pose in result.shapes if pose.doubtful), key=lambda pose: pose.confidence)
    yield from listed(f"{len(doubtful):,} worth a look:", [f"{pose.path} ({_doubt(pose)})" for pose in doubtful])
    yield from file_lines(result.skipped, result.notes)
    if result.ignored:
        counts = sorted(result.ignored.items(), key=lambda entry: -entry[1])
        yield (
            "Not read as shapes: "
            + ", ".join(f"{count:,} {suffix or 'with no suffix'}" for suffix, count in counts)
            + "."
        )
    out = shortened(result.output or Path())
    page = "open report.html there, or " if (out / "report.html").exists() else ""
    yield f"The result is in {out}; to check it, {page}run `shapealign review` on that folder."


def file_lines(skipped: Sequence[Skipped], notes: Sequence[Note] = ()) -> Iterator[str]:
    yield from listed(f"Skipped {counted(len(skipped), 'file')}:", [f"{s.path}: {s.reason}" for s in skipped])
    yield from listed(f"{counted(len(notes), 'note')}:", [f"{note.path}: {note.text}" for note in notes])


def shortened(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def _size(result: Result, group: str) -> str:
    """A folder's name says what it holds, and a kind's does not."""
    paths = [pose.path for pose in result.shapes if pose.group == group] if result.settings.get("per_kind") else []
    return f" ({counted(len(paths), 'shape')}, such as {paths[0]})" if paths else ""


def _doubt(pose: Pose) -> str:
    return "unlike the others" if pose.outlier else f"confidence {pose.confidence:.2f}"
