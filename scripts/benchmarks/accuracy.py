"""The share of scrambled shapes that come back right with no flags, in folders of several sizes.

python scripts/benchmarks/accuracy.py chairs planes --rotation full    # in one pose, or with NAME_landmarks beside
"""

from pathlib import Path

import click
import numpy as np
from measuring import FOLDER, errors_up_to_half_turn, posed_shapes

from shapealign import align
from shapealign.experiments.scrambling import RIGHT_WITHIN_DEGREES, errors_degrees, random_turns, turned
from shapealign.geometry.shape import Shape

DRAWS_BY_SIZE = {2: 30, 5: 12, 10: 8, 50: 4}
WRONG_BEYOND_DEGREES = 15


def trials(shapes: list[Shape], size: int, rotation: str, up: str, half_turn: bool) -> tuple[np.ndarray, np.ndarray]:
    """Errors and confidences. Of two shapes one is right by definition, so only the other counts."""
    errors, confidences = [], []
    for seed in range(DRAWS_BY_SIZE[size]):
        rng = np.random.default_rng(seed)
        drawn = rng.permutation(len(shapes))[:size]
        turns = random_turns(len(drawn), rotation, up, rng)
        result = align([turned(shapes[index], turn) for index, turn in zip(drawn, turns, strict=True)], seed=seed)
        found = result.matrices[:, :3, :3]
        each = errors_up_to_half_turn(found @ turns, up) if half_turn else errors_degrees(found, turns)
        errors += [each.sum()] if size == 2 else list(each)
        confidences += [pose.confidence for pose in result.shapes]
    return np.array(errors), np.array(confidences)


@click.command(help=__doc__)
@click.argument("folders", nargs=-1, required=True, type=FOLDER)
@click.option("--rotation", type=click.Choice(["upright", "full"]), default="upright", show_default=True)
@click.option("--up", type=click.Choice(["x", "y", "z"]), default="z", show_default=True)
@click.option("--half-turn", is_flag=True, help="The shapes have no front, so a half turn is no error.")
def main(folders: tuple[Path, ...], rotation: str, up: str, half_turn: bool) -> None:
    print(f"{'folder':14} shapes" + "".join(f"{size:7}" for size in DRAWS_BY_SIZE) + "   AUC  flagged  misses flagged")
    for folder in folders:
        shapes, shares = posed_shapes(folder), ""
        for size in DRAWS_BY_SIZE:
            errors, confidences = trials(shapes, size, rotation, up, half_turn)
            shares += f"{np.mean(errors <= RIGHT_WITHIN_DEGREES[rotation]):7.0%}"
        right, wrong = confidences[errors <= WRONG_BEYOND_DEGREES, None], confidences[errors > WRONG_BEYOND_DEGREES]
        auc = f"{np.mean((right > wrong) + (right == wrong) / 2):6.2f}" if len(wrong) else "     -"
        flagged = f"{np.mean(confidences < 0.5):9.0%}{np.sum(wrong < 0.5):8} of {len(wrong)}"
        print(f"{folder.name:14} {len(shapes):6}{shares}{auc}{flagged}", flush=True)


if __name__ == "__main__":
    main()
