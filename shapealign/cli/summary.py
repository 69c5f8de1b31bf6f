"""The few lines that close a run."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from shapealign.formats.table import format_suffix
from shapealign.jobs.align.together import look_like_objects
from shapealign.results.result import Note, Pose, Result, Skipped
from shapealign.runtime.logs import logger
from shapealign.runtime.mapping import BUG

_MOST_LISTED, _MOST_NAMED = 5, 3  # lines under a heading, and files in a line
_PICTURES = ".png", ".jpg", ".jpeg", ".webp", ".ktx2", ".tga", ".bmp", ".tif", ".tiff", ".dds"
_MATERIAL_SUFFIXES = {
    ".obj": (".mtl", *_PICTURES),
    ".gltf": (".bin", *_PICTURES),
    **dict.fromkeys([".glb", ".dae", ".fbx", ".usd", ".usda", ".usdc"], _PICTURES),
}


def counted(count: int, noun: str) -> str:
    """Return a count with its noun, in the plural if need be."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(heading: str, lines: Sequence[str], all_are_in: str = "") -> Iterator[str]:
    """Yield a heading and the first few lines under it, or nothing if there are no lines.

    `all_are_in` names the file that lists the others too. Without one they are logged, for --verbose to show.
    """
    if lines:
        yield heading
        yield from ("  " + line.replace("\n", "\\n") for line in lines[:_MOST_LISTED])
    if others := lines[_MOST_LISTED:]:
        yield f"  and {len(others):,} more; {all_are_in or '--verbose'} lists all"
        if not all_are_in:
            logger.info("%s", "\n  ".join([heading, *lines]))


def headline(result: Result, seconds: float) -> str:
    """Return the first line of the summary."""
    return f"Aligned {counted(len(result.shapes), 'shape')} in {seconds:.1f} s."


@dataclass
class _Census:
    """What the summary needs of the poses. They are gone through once, since they may be on disk."""

    paths: list[str] = field(default_factory=list)
    turned: list[str] = field(default_factory=list)  # a line for each
    doubts: list[tuple[float, str]] = field(default_factory=list)  # a confidence and a line for each
    group_sizes: Counter[str] = field(default_factory=Counter)
    first_of_group: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, result: Result) -> "_Census":
        """Count the poses of a result."""
        census = cls()
        for pose in result.shapes:
            census.paths.append(pose.path)
            if pose.degrees > 0:
                census.turned.append(f"{pose.path} ({_turn(pose, result.groups[pose.group].up)})")
            if pose.doubtful:
                census.doubts.append((pose.confidence, f"{pose.path} ({_doubt(pose)})"))
            census.group_sizes[pose.group] += 1
            census.first_of_group.setdefault(pose.group, pose.path)
        return census


def summary_lines(result: Result, has_page: bool = True, keep: bool = False) -> Iterator[str]:
    """Yield what was decided, which shapes to check, what was skipped, and where the result is."""
    census = _Census.of(result)
    yield from _group_lines(result, census)
    if not result.settings.get("together") and look_like_objects(census.paths):
        yield "The files of each folder may be one object; if so, --together gives them all the same matrix."
    if keep:
        yield "What follows counts the kept shapes too."
    yield from _turned_lines(census)
    doubts = [line for _, line in sorted(census.doubts)]
    yield from listed(f"{len(doubts):,} worth a look:", doubts, "transforms.csv")
    yield from file_lines(result.skipped, result.notes, "transforms.json")
    yield from _ignored_lines(result.ignored, census.paths)
    out = shortened(result.output or Path())
    page = "open report.html there, or " if has_page else ""
    yield f"The result is in {out}; to check it, {page}run `shapealign review` on that folder."


def _group_lines(result: Result, census: _Census) -> Iterator[str]:
    """Yield the summary of the only group, or a list of those of all groups."""
    if list(result.groups) == [""]:
        yield result.groups[""].summary
        return
    lines = []
    for name, group in result.groups.items():
        about = ""
        if result.settings.get("per_kind") and name in census.first_of_group:  # a kind's name says nothing of it
            about = f" ({counted(census.group_sizes[name], 'shape')}, such as {census.first_of_group[name]})"
        lines.append(f"{name or '.'}{about}: {group.summary}")
    noun = "folder" if result.settings.get("per_folder") else "group"
    yield from listed(f"{counted(len(lines), noun)}:", lines, "transforms.json")


def _turned_lines(census: _Census) -> Iterator[str]:
    """Yield how many shapes were turned, and which if they are the fewer."""
    turned, unturned = len(census.turned), len(census.paths) - len(census.turned)
    tally = f"Turned {turned:,}; {unturned:,} {'stands as it' if unturned == 1 else 'stand as they'} came"
    if 0 < turned <= unturned:
        yield from listed(f"{tally}. The turned ones:", census.turned, "transforms.csv")
    else:
        yield f"{tally}." if unturned else "Every shape was turned."


def _ignored_lines(ignored: Mapping[str, int], paths: Sequence[str]) -> Iterator[str]:
    """Yield the counts of the files that are no shapes, but for the kinds that these shapes use as materials."""
    formats = set(map(format_suffix, paths)) if ignored else set()
    used = {suffix for each in formats for suffix in _MATERIAL_SUFFIXES.get(each, ())}
    counts = Counter({suffix: count for suffix, count in ignored.items() if suffix not in used})
    if entries := [f"{count:,} {suffix or 'with no suffix'}" for suffix, count in counts.most_common()]:
        yield f"Not read as shapes: {', '.join(entries)}."


def file_lines(skipped: Sequence[Skipped], notes: Sequence[Note] = (), all_are_in: str = "") -> Iterator[str]:
    """Yield the lists of skipped files and of notes. A note that many files share is given once."""
    reasons = [f"{entry.path}: {entry.reason}" for entry in skipped]
    yield from listed(f"Skipped {counted(len(skipped), 'file')}:", reasons, all_are_in)
    paths_by_text: dict[str, list[str]] = {}
    for note in notes:
        paths_by_text.setdefault(note.text, []).append(note.path)
    lines = [f"{_some_of(paths)}: {text}" for text, paths in paths_by_text.items()]
    yield from listed(f"{counted(len(lines), 'note')}:", lines, all_are_in)
    if any(BUG in entry.reason for entry in skipped) or any(BUG in text for text in paths_by_text):
        yield "Please report the bug, with the traceback that the same command shows with --verbose."


def _some_of(paths: Sequence[str]) -> str:
    """Name a few paths, and count the others."""
    named, others = ", ".join(paths[:_MOST_NAMED]), len(paths) - _MOST_NAMED
    return f"{named} and {counted(others, 'other')}" if others > 0 else named


def shortened(path: Path) -> Path:
    """Return a path from the working folder, if it lies inside that."""
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def _turn(pose: Pose, up: str) -> str:
    """Say how far a shape was turned, and whether another side of it is now up."""
    axis = "xyz".index(up)
    rise = pose.rotation[axis, axis]
    if rise >= 1 / 2:
        return f"{pose.degrees:.0f} degrees"
    return f"{pose.degrees:.0f} degrees, {'turned over' if rise < -1 / 2 else 'tipped'}"


def _doubt(pose: Pose) -> str:
    return "unlike the others" if pose.outlier else f"confidence {pose.confidence:.2f}"
