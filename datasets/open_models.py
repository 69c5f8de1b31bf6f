"""Gather openly licensed models whose up is known, for training the network.

python -m datasets.open_models sources -o open_models.npz

Repositories that the folder `sources` lacks are cloned into it. docs/network.md gives their licences.
"""

import re
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np

from datasets import furniture
from datasets.training_set import TrainingModel, save_models, surface_points
from shapealign.errors import ShapealignError
from shapealign.formats.reading import read_shape

Y_UP_TO_Z_UP = np.array([[1.0, 0, 0], [0, 0, -1], [0, 1, 0]])  # +z, the front, goes to -y


@dataclass(frozen=True)
class Repository:
    """A repository on GitHub, and which of its files to take."""

    name: str
    commit: str
    files: str  # a regular expression for whole paths
    up: str
    facing_front: str  # the same, for the files that reliably face +z with y up, or -y with z up
    share: float  # of the training draws, relative to the other sources


REPOSITORIES = (
    Repository(
        "ETdoFresh/kenney.nl",
        "45df48c4d45f8716216b1a9e22df0b69cd9f5932",
        r"(?!.*(roadpack|minigolf|/(road|tile|cliff|ground)[^/]*$)).*\.obj",
        "y",
        r"",
        share=1.0,
    ),
    Repository(
        "trebeljahr/quaternius-showcase",
        "eab2e43a7e688dad1cc6be764c1c4ba593e1961c",
        r"public/glb/(?!modular_sci_fi_guns).*\.glb",
        "y",
        r".*/(animals|dinosaurs|fish|cute_fish|mech|house_interior|modular_men|modular_women)(_pack)?/.*",
        share=1.5,
    ),
    Repository(
        "M3-org/base-meshes", "2b944200d24c8a7caf698257a3047619d3ab9268", r"models/.*\.glb", "y", r"", share=1.0
    ),
    Repository(
        "aws-robotics/aws-robomaker-small-house-world",
        "dd44be6205b2e6577bf641300dacc1699cb2ca81",
        r"models/(?!.*(Portrait|Room|Floor|Wall)).*_visual\.DAE",
        "z",
        r"",
        share=0.15,
    ),
)
FURNITURE_SHARE = 2.0  # these are the most realistic models


def checkout(repository: Repository, sources: Path) -> Path:
    """Return the repository's folder among the sources, and clone it first if it is missing."""
    folder = sources / repository.name.split("/")[1]
    if not folder.is_dir():
        subprocess.run(["git", "clone", "--no-checkout", f"https://github.com/{repository.name}", folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", repository.commit], check=True)
    return folder


def weights_of(titles: list[str], share: float) -> np.ndarray:
    """Divide a source's share among its models, so that forty kinds of wall do not count forty times."""
    first_words = [re.split(r"[^a-z]", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower())[0] for title in titles]
    counts = Counter(first_words)
    weights = np.array([counts[word] ** -0.5 for word in first_words])
    return weights * share / weights.sum()


def repository_models(repository: Repository, sources: Path) -> Iterator[TrainingModel]:
    """Yield the repository's readable models, with z up."""
    folder = checkout(repository, sources)
    every_path = (file.relative_to(folder).as_posix() for file in folder.rglob("*"))
    paths = sorted(path for path in every_path if re.fullmatch(repository.files, path))
    turn = Y_UP_TO_Z_UP if repository.up == "y" else np.eye(3)
    for path, weight in zip(paths, weights_of([Path(path).stem for path in paths], repository.share), strict=True):
        try:
            points = surface_points(read_shape(folder / path)) @ turn.T
        except ShapealignError as error:
            print(f"Left out {path}: {error}")
            continue
        has_front = bool(re.fullmatch(repository.facing_front, path))
        yield TrainingModel(f"{folder.name}/{path}", points, weight, has_up=True, has_front=has_front)


def furniture_models(libraries: Path) -> Iterator[TrainingModel]:
    """Yield Sweet Home 3D's models, except for the categories that serve as benchmarks."""
    catalogue = [model for library in sorted(libraries.glob("*.sh3f")) for model in furniture.catalogue(library)]
    if not catalogue:
        raise ShapealignError(f"{libraries} has no .sh3f library: run `sudo apt install sweethome3d-furniture`.")
    models = [model for model in catalogue if model.category is None]
    for model, weight in zip(models, weights_of([model.title for model in models], FURNITURE_SHARE), strict=True):
        with tempfile.TemporaryDirectory() as scratch:
            furniture.extract(model, Path(scratch), np.eye(3))
            points = surface_points(read_shape(Path(scratch, model.member.name))) @ Y_UP_TO_Z_UP.T
        yield TrainingModel(f"sweethome3d/{model.folder}", points, weight, has_up=True, has_front=True)


@click.command()
@click.argument("sources", type=click.Path(file_okay=False, path_type=Path))
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), required=True, help="An .npz file.")
@click.option("--libraries", type=click.Path(path_type=Path), default=furniture.LIBRARIES, help="The .sh3f files.")
def main(sources: Path, output: Path, libraries: Path) -> None:
    """Sample the openly licensed models in SOURCES, with z up and the front towards -y."""
    try:
        models = list(furniture_models(libraries))
        for repository in REPOSITORIES:
            models += repository_models(repository, sources)
        save_models(output, models)
    except (ShapealignError, OSError, subprocess.CalledProcessError) as error:
        raise click.ClickException(str(error)) from error
    print(f"{output}: {len(models):,} models")


if __name__ == "__main__":
    main()
