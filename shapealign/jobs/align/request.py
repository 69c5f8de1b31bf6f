"""What a run of `align` was asked for, and how its result records that."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from shapealign.alignment.settings import Settings, require_choice
from shapealign.errors import FileError, ShapealignError
from shapealign.formats.finding import Found, find_files
from shapealign.formats.source import PathLike
from shapealign.jobs.places import OTHER_FILES, default_output, listed_sources, source_list, with_members
from shapealign.results import transforms
from shapealign.results.result import Result


@dataclass(frozen=True, eq=False)
class Selection:
    """The files to align."""

    given: list[Path]
    sources: list[Path]  # the same, or what they list
    globs: dict[str, list[str]]
    found: Found

    @classmethod
    def of(cls, source: PathLike | Sequence[PathLike], **patterns: Sequence[str]) -> "Selection":
        given = source_list(source)
        globs = {name: [value] if isinstance(value, str) else list(value) for name, value in patterns.items()}
        sources = listed_sources(given)
        found = find_files(sources, globs["include"], globs["exclude"])
        if not found.paths and any(globs.values()):
            raise ShapealignError(f"No shape file in {found.root} is left by the include and exclude patterns.")
        return cls(given, sources, globs, with_members(found))

    def record(self) -> dict[str, list[str]]:
        names = [Path(os.path.relpath(source, self.found.root)).as_posix() for source in self.sources]
        return {"sources": names, **self.globs}

    def default_output(self, keep: bool) -> Path:
        """A folder that the user did not name is replaced only by a run on the same files."""
        out = default_output(
            self.found.root if self.sources == self.given else self.given[0].with_suffix(""), "aligned"
        )
        try:
            earlier = json.loads((out / transforms.FILE_NAME).read_bytes())["settings"]
            same = all(earlier[name] == value for name, value in self.record().items())
        except (OSError, ValueError, KeyError, TypeError):
            return out
        if not (same or keep):
            raise FileError(out, OTHER_FILES)
        return out


@dataclass(frozen=True, eq=False)
class Request:
    selection: Selection
    settings: Settings
    per_folder: bool
    per_kind: bool
    convert: str | None
    reference: Path | None
    like: Path | None
    export: Sequence[str] = ()

    @classmethod
    def of(cls, source: PathLike | Sequence[PathLike], **flags: Any) -> "Request":
        selection = Selection.of(source, include=flags["include"], exclude=flags["exclude"])
        reference, like = (None if flags[name] is None else Path(flags[name]) for name in ("reference", "like"))
        grouping, export = (bool(flags["per_folder"]), bool(flags["per_kind"])), flags["export"]
        exports = [export] if isinstance(export, str) else list(export)
        return cls(selection, Settings.recorded(flags), *grouping, flags["convert"], reference, like, exports)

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
        others = {"--reference": self.reference, "--per-folder": self.per_folder, "--per-kind": self.per_kind}
        for flag, given in (others | {"--cost or --solver": self.settings.upright_only}).items():
            if self.like and given:
                raise ShapealignError(f"--like sets the frame and the groups by itself, so it takes no {flag}.")

    def continuing(self, kept: Result | None, out: Path) -> "Request":
        """New shapes are treated as the kept ones were."""
        if kept is None:
            return self
        asked = self.options(None)
        for name in "centre", "scale", "per_folder", "per_kind":
            if asked[name] and not kept.settings.get(name):
                raise FileError(out, f"its result was made without --{name.replace('_', '-')}, so --keep cannot add it")
        if self.like and asked["like"] != kept.settings.get("like"):
            raise FileError(out, "its result was made in another frame, so --keep cannot take this --like")
        joint = {name: value or kept.settings.get(name, value) for name, value in asked.items()}
        settings = replace(self.settings, **{name: joint[name] for name in ("mirror", "centre", "scale", "partial")})
        per_folder, per_kind = bool(joint["per_folder"]), bool(joint["per_kind"])
        return replace(
            self,
            settings=settings,
            per_folder=per_folder,
            per_kind=per_kind,
            convert=joint["convert"],
            export=joint["export"],
            like=joint["like"] and Path(joint["like"]),
        )

    def options(self, kept: Result | None) -> dict[str, Any]:
        """By the names of their flags."""
        reference = kept.settings.get("reference") if kept else None
        if self.reference is not None:
            reference = str(self.reference_file(self.reference))
        more = {
            "per_folder": self.per_folder,
            "per_kind": self.per_kind,
            "convert": self.convert,
            "export": list(self.export),
            "reference": reference,
        }
        like = {"like": self.like and os.path.abspath(self.like).removesuffix(os.sep + transforms.FILE_NAME)}  # noqa: PTH100
        return asdict(self.settings) | self.selection.globs | more | like

    def reference_file(self, named: Path) -> Path:
        """It may be named from the working folder or from the input."""
        return Path(os.path.abspath(named if named.exists() else self.selection.found.root / named))  # noqa: PTH100

    def recorded_in(self, result: Result, kept: Result | None) -> Result:
        """Where the groups differ in rotation or up axis, each has its own entry in `groups`."""
        values = {name: {getattr(group, name) for group in result.groups.values()} for name in ("rotation", "up")}
        decided = {name: found.pop() if len(found) == 1 else "auto" for name, found in values.items()}
        place = self.selection.record() | {"input": str(self.selection.found.root)}
        return replace(result, settings=self.options(kept) | decided | place)
