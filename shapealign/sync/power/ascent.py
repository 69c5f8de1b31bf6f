"""Steps that never lower the objective.

A power step moves all items at once, so two neighbours may swap places for ever. Moving only some of them ends that.
"""

import numpy as np

from shapealign.sync.problems.problem import Problem


def ascend(
    problem: Problem, labels: np.ndarray, rng: np.random.Generator, max_steps: int
) -> tuple[np.ndarray, int, bool]:
    """Climb until no item gains by moving alone. Return the labels, the steps, and whether that point was reached."""
    wanted, objective = problem.respond(labels)
    share = 0.5
    for step in range(max_steps):
        improvable = np.flatnonzero(wanted != labels)
        if len(improvable) == 0:
            return labels, step, True
        moving = rng.choice(improvable, int(np.ceil(share * len(improvable))), replace=False)
        trial = labels.copy()
        trial[moving] = wanted[moving]
        trial_wanted, trial_objective = problem.respond(trial)
        if trial_objective > objective or len(moving) == 1:  # a lone move always gains, though rounding may hide it
            labels, wanted, objective, share = trial, trial_wanted, trial_objective, min(2 * share, 0.5)
        else:
            share /= 4
    return labels, max_steps, False
