"""Generate models of common things, for training the network.

python -m datasets.generated_models -o generated_models.npz
"""

from collections.abc import Callable, Iterator
from pathlib import Path

import click
import numpy as np

from datasets.generators import bodies, furnishings, household, props, vehicles
from datasets.generators.solids import Dice, Solid
from datasets.training_set import TrainingModel, save_models, surface_points
from shapealign.geometry.shape import Shape

Generator = Callable[[Dice], Solid]

SHARE = 6.5  # of the training draws, relative to the sources in open_models.py
# Kinds that vary more, or whose up is harder to see, are drawn more often.
GENERATORS_BY_WEIGHT: dict[int, list[Generator]] = {
    5: [bodies.character, bodies.monster],
    4: [furnishings.chair, furnishings.sofa, furnishings.desk, vehicles.aircraft, bodies.person, bodies.lump],
    3: [furnishings.table, furnishings.chest, household.laptop, household.plant, household.cup, bodies.animal],
    2: [
        *(furnishings.bed, furnishings.wardrobe, furnishings.shelves, furnishings.sideboard, furnishings.stool),
        *(furnishings.bench, household.bowl, household.vase, household.lamp, household.monitor, household.toilet),
        *(household.tent, vehicles.car, props.picture, props.wall_shelf, bodies.bone),
    ],
    1: [
        *(furnishings.fireplace, furnishings.piano, furnishings.stairs, household.goblet, household.bottle),
        *(household.bath, household.sink, household.cooker_hood, household.keyboard, household.guitar),
        *(household.headphones, household.hat, household.bag, vehicles.helicopter, vehicles.motorbike),
        *(vehicles.boat, vehicles.skateboard, vehicles.gun, bodies.bird, bodies.fish),
        *(props.rug, props.pillow, props.books, props.fence, props.signpost, household.cactus),
    ],
}


def generated_models(count: int, seed: int) -> Iterator[TrainingModel]:
    """Yield `count` models for each unit of a generator's weight."""
    generators = [each for weight, listed in GENERATORS_BY_WEIGHT.items() for each in listed * weight]
    dice = Dice(np.random.default_rng(seed))
    for generator in generators:
        has_pose = generator not in (bodies.lump, bodies.bone)
        for _ in range(count):
            corners = np.concatenate(generator(dice)).reshape(-1, 3)
            points = surface_points(Shape(corners, np.arange(len(corners)).reshape(-1, 3)))
            yield TrainingModel(generator.__name__, points, SHARE / (count * len(generators)), has_pose, has_pose)


@click.command()
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), required=True, help="An .npz file.")
@click.option("--count", type=click.IntRange(min=1), default=160, show_default=True, help="Models of the rarest kinds.")
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
def main(output: Path, count: int, seed: int) -> None:
    """Generate models with z up and the front towards -y."""
    models = list(generated_models(count, seed))
    save_models(output, models)
    print(f"{output}: {len(models):,} models")


if __name__ == "__main__":
    main()
