"""Turn a table of measured differences into a table of labels."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shapealign.errors import FileError
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.jobs.solve.table import PairTable, read_pair_table
from shapealign.runtime.output import write_pieces
from shapealign.runtime.progress import Progress, silent
from shapealign.sync import DifferenceProblem, solve_differences
from shapealign.sync.power.clusters import components


@dataclass(frozen=True, eq=False)
class SolvedTable:
    """A table of pairs, and the labels that were found for its items."""

    table: PairTable
    labels: np.ndarray  # (n,); the first item of each component has 0
    components: np.ndarray  # (n,) numbers from 0, in the order of their first items
    agreement: float  # the share of the weight that the labels agree with
    consistent: bool  # whether they agree with every row, however light


def solve_table(
    path: Path, modulus: int, out: Path, *, encoding: str | None = None, seed: int = 0, progress: Progress = silent
) -> SolvedTable:
    """Read a table of pairs, find the labels that agree with most of it, and write them to `out`."""
    _refuse_to_overwrite(out, path)
    progress("Reading", 0, 1)
    table = read_pair_table(path, modulus, encoding)
    count = len(table.names)
    problem = DifferenceProblem(table.pairs, table.differences, modulus, weights=table.weights, item_count=count)
    solution = solve_differences(problem, seed=seed, progress=progress)
    agreement, consistent = solution.objective / table.weights.sum(), not problem.residuals(solution.labels).any()
    found = SolvedTable(table, solution.labels, components(count, table.pairs), agreement, consistent)
    try:
        write_pieces(out.resolve(), [_as_csv(found)])
    except OSError as error:
        raise FileError(out, f"it cannot be written ({error.strerror})") from error
    return found


def _as_csv(found: SolvedTable) -> bytes:
    """Return the table of labels. It has a column of components only if there are several."""
    columns = {"item": found.table.names, "label": found.labels.tolist()}
    if found.components.any():
        columns["component"] = found.components.tolist()
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def _refuse_to_overwrite(out: Path, source: Path) -> None:
    """Raise an error unless `out` is new, an empty file or an earlier table of labels."""
    if blocking := next((parent for parent in out.parents if parent.is_file()), None):
        raise FileError(out, f"{blocking} is a file, not a folder")
    if not out.exists():
        return
    if not out.is_file():
        raise FileError(out, "the output must be an ordinary file, such as labels.csv")
    if source.exists() and out.samefile(source):
        raise FileError(out, "the output would overwrite the input; choose another")
    with out.open("rb") as file:
        header = file.readline(100).removeprefix(b"\xef\xbb\xbf")
    if header and header.rstrip() not in (b"item,label", b"item,label,component"):
        raise FileError(out, "the output would overwrite a file that is not a table of labels; choose another")
