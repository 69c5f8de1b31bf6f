"""The checked options of one run of `align`, and how its result records them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from shapealign.alignment.settings import Settings, require_choice
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found, find_files
from shapealign.formats.source import PathLike
from shapealign.formats.table import VOLUME_SUFFIXES, format_suffix, with_label
from shapealign.jobs.align.archive import is_archive, unpack
from shapealign.jobs.places import OTHER_FILES, absolute, default_output, listed_sources, source_list, with_members
from shapealign.results.result import Result
from shapealign.results.transforms import FILE_NAME, load_header

UNPACKED = "unpacked"  # the folder in the result that holds the content of a zip archive


@dataclass(frozen=True, eq=False)
class Selection:
    """The files to align."""

    given: list[Path]  # as the user named them
    sources: list[Path]  # the same, or what they list or hold
    globs: dict[str, list[str]]
    found: Found
    archive: Path | None = None  # the zip file that they were unpacked from, or are still in
    label: str | None = None  # the one label to take of each label volume

    @classmethod
    def of(cls, source: PathLike | Sequence[PathLike], **patterns: Sequence[str]) -> "Selection":
        """Find the shape files that the sources and the `include` and `exclude` patterns select."""
        given = source_list(source)
        return cls(given, listed_sources(given), _globs(patterns), Found(Path(), [], []))._searched()

    @classmethod
    def of_archive(cls, archive: Path, **patterns: Sequence[str]) -> "Selection":
        """Select the files of a zip archive. They are found only once it has been unpacked."""
        return cls([archive], [archive], _globs(patterns), Found(absolute(archive), [], []), absolute(archive))

    def labelled(self, label: int | str | None) -> "Selection":
        """Take only this label of each label volume, unless one has been chosen already."""
        if self.label is not None or label in (None, ""):
            return self
        paths = [with_label(path, label) for path in self.found.paths]
        return replace(self, found=replace(self.found, paths=paths), label=str(label))

    def unpacked_into(self, folder: Path) -> "Selection":
        """Unpack the archive, if there is one, and find the files in it."""
        if self.archive is None:
            return self
        refused = unpack(self.archive, folder)
        searched = replace(self, sources=[folder], label=None)._searched().labelled(self.label)
        return replace(searched, found=replace(searched.found, skipped=[*searched.found.skipped, *refused]))

    def _searched(self) -> "Selection":
        """Find the shape files. Raise an error if the include and exclude patterns leave none."""
        found = find_files(self.sources, self.globs["include"], self.globs["exclude"])
        if not found.paths and any(self.globs.values()):
            where = self.archive or found.root
            raise ShapealignError(f"No shape file in {where} is left by the include and exclude patterns.")
        return replace(self, found=with_members(found))

    def record(self) -> dict[str, Any]:
        """Return what tells this choice of files from another in the same folder."""
        names = [Path(os.path.relpath(source, self.found.root)).as_posix() for source in self.sources]
        # The label is recorded even if it is None: `load` knows a result from before 1.2.0 by its absence.
        return {"sources": names, **self.globs, "label": self.label}

    def default_output(self, keep: bool) -> Path:
        """Return the output folder for a user who has named none. Only a run on the same files may replace it."""
        is_list = self.archive or self.sources != self.given
        source = self.given[0].with_suffix("") if is_list else self.found.root
        out = default_output(source, "aligned", () if is_list else self.given)
        try:
            earlier = load_header(out / FILE_NAME).settings
        except FileError:
            return out
        if not keep and any(earlier.get(name, value) != value for name, value in self.record().items()):
            raise FileError(out, OTHER_FILES)
        return out


def _globs(patterns: Mapping[str, Sequence[str]]) -> dict[str, list[str]]:
    return {name: _as_list(value) for name, value in patterns.items()}


def _as_list(value: Sequence[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


@dataclass(frozen=True, eq=False)
class Request:
    """What one run was asked to do. Apart from the first three, the fields are the flags of the same names."""

    selection: Selection
    settings: Settings
    out: Path = field(default_factory=Path)
    per_folder: bool = False
    per_kind: bool = False
    together: bool = False
    convert: str | None = None
    reference: Path | None = None
    like: Path | None = None
    pins: Path | None = None
    export: Sequence[str] = ()
    keep: bool = False
    transforms_only: bool = False
    cache: bool = True

    @classmethod
    def of(cls, source: PathLike | Sequence[PathLike], output: PathLike | None, **flags: Any) -> "Request":
        """Check the arguments of `align_folder`, and find its files and its output folder."""
        given, patterns = source_list(source), {name: flags[name] for name in ("include", "exclude")}
        archives = [path for path in given if is_archive(path)]
        if archives and len(given) > 1:
            raise FileError(archives[0], "a zip archive must be the only input; unpack it to align it with others")
        selection = Selection.of_archive(archives[0], **patterns) if archives else Selection.of(given, **patterns)
        selection = selection.labelled(flags["label"])
        out = selection.default_output(flags["keep"]) if output is None else Path(output).absolute()
        switches = ("per_folder", "per_kind", "together", "keep", "transforms_only", "cache")
        fields: dict[str, Any] = {name: bool(flags[name]) for name in switches}
        fields |= {name: Path(flags[name]) for name in ("reference", "like", "pins") if flags[name] is not None}
        export = _as_list(flags["export"])
        return cls(selection, Settings.recorded(flags), out, convert=flags["convert"], export=export, **fields)

    def __post_init__(self) -> None:
        if self.convert is not None:
            require_choice("convert", self.convert)
        for name in self.export:
            require_choice("export", name)
        if self.per_folder and self.per_kind:
            raise ShapealignError("Shapes can be grouped --per-folder or --per-kind, but not both.")
        if self.per_kind and self.settings.partial:
            raise ShapealignError(
                "--per-kind cannot sort parts: sort the wholes, and pose the parts --like that result."
            )
        if self.reference and self.settings.to:
            raise ShapealignError("--reference and --to both set the frame, so give only one of them.")
        others = {"--reference": self.reference, "--per-folder": self.per_folder, "--per-kind": self.per_kind}
        for flag, given in (others | {"--cost or --solver": self.settings.upright_only}).items():
            if self.like and given:
                raise ShapealignError(f"--like sets the frame and the groups by itself, so it takes no {flag}.")

    @property
    def root(self) -> Path:
        """The folder that the shapes' paths start from."""
        return self.selection.found.root

    def continuing(self, kept: Result | None) -> "Request":
        """Take over the flags of a kept result, so that new shapes are treated as its own were."""
        if kept is None:
            return self
        asked = self.options(None)
        for name in "centre", "scale", "per_folder", "per_kind", "together":
            if asked[name] and not kept.settings.get(name):
                flag = "--" + name.replace("_", "-")
                raise FileError(self.out, f"its result was made without {flag}, so --keep cannot add it")
        if self.like and asked["like"] != kept.settings.get("like"):
            raise FileError(self.out, "its result was made in another frame, so --keep cannot take this --like")
        has_other_label = asked["label"] not in (None, kept.settings.get("label"))
        if has_other_label and any(format_suffix(pose.path) in VOLUME_SUFFIXES for pose in kept.shapes):
            raise FileError(self.out, "its result was made of other labels, so --keep cannot take this --label")
        joint = {name: value or kept.settings.get(name, value) for name, value in asked.items()}
        inherited = {name: joint[name] for name in ("mirror", "centre", "scale", "partial", "to", "floor")}
        return replace(
            self,
            selection=self.selection.labelled(joint["label"]),
            settings=replace(self.settings, **inherited),
            per_folder=bool(joint["per_folder"]),
            per_kind=bool(joint["per_kind"]),
            together=bool(joint["together"]),
            convert=joint["convert"],
            export=joint["export"],
            like=joint["like"] and Path(joint["like"]),
        )

    def options(self, kept: Result | None) -> dict[str, Any]:
        """Return the options that shape the result, as plain values under the names of their flags."""
        reference = kept.settings.get("reference") if kept and not self.settings.to else None
        if self.reference is not None:
            is_in_archive = self.selection.archive and not self.reference.exists()
            reference = str(self.reference if is_in_archive else self.reference_file(self.reference))
        more = {
            "per_folder": self.per_folder,
            "per_kind": self.per_kind,
            "together": self.together,
            "convert": self.convert,
            "export": list(self.export),
            "reference": reference,
            "label": self.selection.label,
            "like": self.like and str(absolute(self.like)).removesuffix(os.sep + FILE_NAME),
        }
        return asdict(self.settings) | self.selection.globs | more

    def reference_file(self, named: Path) -> Path:
        """Find the reference, which may be named from the working folder or from the input."""
        return absolute(named if named.exists() else self.root / named)

    def recorded_in(self, result: Result, kept: Result | None) -> Result:
        """Return the result with its settings. `rotation` and `up` are "auto" there if the groups differ in them."""
        values = {name: {getattr(group, name) for group in result.groups.values()} for name in ("rotation", "up")}
        decided = {name: found.pop() if len(found) == 1 else "auto" for name, found in values.items()}
        place: dict[str, Any] = {**self.selection.record(), "input": str(self.root)}
        if self.selection.archive:
            place |= {"input": str(self.out / UNPACKED), "archive": str(self.selection.archive)}
        return replace(result, settings=self.options(kept) | decided | place)
