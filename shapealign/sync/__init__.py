"""Joint alignment from pairwise scores: give each of n items one of m labels. See docs/solver.md."""

from collections.abc import Callable, Mapping

from shapealign.sync.power.any_graph import solve_differences
from shapealign.sync.power.ppm import solve_ppm
from shapealign.sync.problems.blocks import BlockProblem, SparseBlockProblem
from shapealign.sync.problems.circulant import CirculantProblem
from shapealign.sync.problems.differences import DifferenceProblem
from shapealign.sync.problems.noise import NoiseModel, misclassification_rate, regularise
from shapealign.sync.problems.pairs import SparseCirculantProblem
from shapealign.sync.problems.problem import Problem
from shapealign.sync.reference import solve_reference
from shapealign.sync.sdp.solver import solve_sdp
from shapealign.sync.solution import Solution
from shapealign.sync.spectral import solve_spectral

# Each is called as solver(problem, seed=...).
SOLVERS: Mapping[str, Callable[..., Solution]] = {
    "ppm": solve_ppm,
    "sdp": solve_sdp,
    "spectral": solve_spectral,
    "reference": solve_reference,
}

__all__ = [
    "SOLVERS",
    "BlockProblem",
    "CirculantProblem",
    "DifferenceProblem",
    "NoiseModel",
    "Problem",
    "Solution",
    "SparseBlockProblem",
    "SparseCirculantProblem",
    "misclassification_rate",
    "regularise",
    "solve_differences",
    "solve_ppm",
    "solve_reference",
    "solve_sdp",
    "solve_spectral",
]
