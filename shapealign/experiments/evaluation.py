"""The paper's shape experiment, section 4.2: turn posed shapes at random, add noise, and see what each method finds."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from shapealign.alignment.collection import align_collection
from shapealign.alignment.estimate import Estimate
from shapealign.alignment.paper_cost import COSTS
from shapealign.alignment.priors import Priors
from shapealign.alignment.rough_poses import synchronise
from shapealign.alignment.settings import Settings
from shapealign.alignment.signature import descriptors_of, signature_of
from shapealign.costs.search import full_grid
from shapealign.experiments.scrambling import errors_degrees, random_turns
from shapealign.geometry.rotations import to_z, turns
from shapealign.geometry.sampling import sample_shape
from shapealign.geometry.shape import Shape
from shapealign.runtime.mapping import Work
from shapealign.runtime.progress import Progress, silent
from shapealign.sync import SOLVERS, CirculantProblem, solve_sdp


@dataclass(frozen=True)
class Protocol:
    """The settings of the experiment. The defaults are the paper's."""

    rotation: str = "upright"
    up: str = "z"
    noise: float = 0.2
    points: int = 8192
    bins: int = 32
    cost: str = "field"
    dense_sdp: bool = False


@dataclass(frozen=True, eq=False)
class Attempt:
    """How one method did on one scrambled collection."""

    errors_degrees: np.ndarray
    solver_seconds: float
    cost_seconds: float
    converged: bool = True


@dataclass(frozen=True, eq=False)
class Trial:
    """The true turns of one scrambled collection, and how each method did on it."""

    turns: np.ndarray
    attempts: dict[str, Attempt]
    estimates: list[Estimate]  # of the default pipeline
    up: str  # of their frame


def run_trial(clouds: Sequence[np.ndarray], protocol: Protocol, seed: int, progress: Progress = silent) -> Trial:
    """Scramble clouds that are in their common pose and at the paper's scale, and run every method on them."""
    rng = np.random.default_rng([seed, 1])
    truth = random_turns(len(clouds), protocol.rotation, protocol.up, rng)
    seen = [c @ turn.T + rng.normal(0, protocol.noise, c.shape) for c, turn in zip(clouds, truth, strict=True)]
    settings = Settings(rotation=protocol.rotation, up=protocol.up, bins=protocol.bins, points=protocol.points)

    began = time.perf_counter()
    signatures = [signature_of(sample_shape(Shape(cloud), settings.points, settings.seed)) for cloud in seen]
    described = time.perf_counter()
    alignment = align_collection(signatures, settings, Priors(), Work())
    aligned = time.perf_counter()
    estimates = [alignment.estimates[index] for index in range(len(seen))]
    found = np.array([estimate.rotation for estimate in estimates])
    default = Attempt(errors_degrees(found, truth), aligned - described, described - began)

    if protocol.rotation == "upright":
        attempts = dict(_on_the_papers_cost(seen, truth, protocol, seed, progress))
    else:
        found = synchronise(descriptors_of(signatures), full_grid(False), "ppm", seed)
        attempts = {"ppm": Attempt(errors_degrees(found, truth), time.perf_counter() - aligned, described - began)}
    return Trial(truth, attempts | {"default": default}, estimates, alignment.model.up_axis.up)


def signal_to_noise(clouds: Sequence[np.ndarray], noise: float) -> tuple[float, float | None]:
    """Return the mean square coordinate, and its ratio to the noise's variance."""
    power = float(np.mean([np.square(cloud).mean() for cloud in clouds]))
    return power, power / noise**2 if noise else None


def _on_the_papers_cost(
    clouds: Sequence[np.ndarray], truth: np.ndarray, protocol: Protocol, seed: int, progress: Progress
) -> Iterator[tuple[str, Attempt]]:
    """Run every solver on the same problem, made from the paper's cost. The bins are not refined."""
    solvers = dict(SOLVERS) | ({"sdp_dense": partial(solve_sdp, dense=True)} if protocol.dense_sdp else {})
    stand = to_z(protocol.up)
    standing = [cloud @ stand.T for cloud in clouds]
    progress(f"Seed {seed}", 0, len(solvers) + 1)
    began = time.perf_counter()
    problem = CirculantProblem(-COSTS[protocol.cost](standing, standing, protocol.bins))
    cost_seconds = time.perf_counter() - began
    for done, (name, solve) in enumerate(solvers.items(), 1):
        progress(f"Seed {seed}", done, len(solvers) + 1)
        solution = solve(problem, seed=seed)
        errors = errors_degrees(turns(protocol.bins)[solution.labels] @ stand, truth)
        yield name, Attempt(errors, solution.seconds, cost_seconds, solution.stop_reason != "iteration limit")
