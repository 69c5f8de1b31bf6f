"""Train the network, and write it as ONNX.

python scripts/train/train.py open_models.npz generated_models.npz -o shapealign/costs/network.onnx --bfloat16

A run that is stopped goes on from its checkpoint.
"""

import time
from pathlib import Path

import click
import numpy as np
import torch
from batches import Batch, TrainingSet
from export import export
from network import TURNS, Network
from torch.nn.functional import cross_entropy
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

PAIRS = 16
LEARNING_RATE = 3e-3
WEIGHT_DECAY = 0.05
WARM_UP_STEPS = 960  # The rate then stays: lowering it fits the generated models better, and real ones worse.
AVERAGING = 0.998  # of the running mean of the weights, which is what ships
TEMPERATURE = 0.07
LABEL_SMOOTHING = 0.02  # some models lie wrongly at their source
STEPS_PER_CHECKPOINT = 1000

ONE_POSE_PER_UP = np.unique(TURNS.rotations[:, 2], axis=0, return_index=True)[1]
ONE_POSE_PER_UP.sort()  # pose 0, which is the true one, comes first


def losses(network: Network, batch: Batch, bfloat16: bool) -> torch.Tensor:
    """Return the batch's three losses: up, front and descriptor."""
    with torch.autocast("cpu", enabled=bfloat16):
        outputs = network(torch.from_numpy(batch.views))
    descriptors, up, front = (output.float() for output in outputs)
    six_ups_or_none = torch.cat([up[:, ONE_POSE_PER_UP], torch.zeros(len(up), 1)], dim=1)
    up_loss = cross_entropy(
        six_ups_or_none, torch.tensor(np.where(batch.stands, 0, 6)), label_smoothing=LABEL_SMOOTHING
    )
    front_loss = -(front[:, 0] * torch.tensor(batch.faces_front)).mean()

    # InfoNCE: a shape must match its partner in the same pose, and neither another pose nor another model.
    firsts, partners = descriptors[0::2], descriptors[1::2]
    in_each_pose = partners[:, TURNS.after.T].flatten(2)  # (pairs, poses, views x numbers)
    cosines = torch.einsum("ad,bpd->abp", firsts.flatten(1), in_each_pose) / len(TURNS)
    descriptor_loss = cross_entropy(cosines.flatten(1) / TEMPERATURE, torch.arange(len(firsts)) * len(TURNS))
    return torch.stack([up_loss, front_loss, descriptor_loss])


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, path_type=Path))
@click.option("-o", "--output", type=click.Path(path_type=Path), required=True, help="The .onnx file to write.")
@click.option("--checkpoint", type=click.Path(path_type=Path), default="network.pt", show_default=True)
@click.option("--steps", type=click.IntRange(min=1), default=12_000, show_default=True)
@click.option("--threads", type=click.IntRange(min=1), default=1, show_default=True)
@click.option("--bfloat16", is_flag=True, help="Compute in 16 bits, which is faster where the processor has them.")
def main(files: tuple[Path, ...], output: Path, checkpoint: Path, steps: int, threads: int, bfloat16: bool) -> None:
    """Train on the models in FILES, which the scripts in datasets/ write."""
    torch.manual_seed(0)
    torch.set_num_threads(threads)
    models = TrainingSet(files)
    network = Network()
    network.body.to(memory_format=torch.channels_last)  # type: ignore[call-overload,unused-ignore]
    averaged = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(AVERAGING), use_buffers=True)
    optimiser = torch.optim.AdamW(network.parameters(), LEARNING_RATE, weight_decay=WEIGHT_DECAY)
    parts = {"network": network, "averaged": averaged, "optimiser": optimiser}
    done = 0
    if checkpoint.exists():
        saved = torch.load(checkpoint, weights_only=True)
        done = saved["step"]
        for name, part in parts.items():
            part.load_state_dict(saved[name])

    recent, start = [], time.perf_counter()
    for step in range(done + 1, steps + 1):
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * min(step / WARM_UP_STEPS, 1)
        parts_of_loss = losses(network, models.batch(PAIRS, np.random.default_rng(step)), bfloat16)
        optimiser.zero_grad()
        parts_of_loss.sum().backward()
        optimiser.step()
        averaged.update_parameters(network)
        recent.append(parts_of_loss.detach().numpy())
        if step % STEPS_PER_CHECKPOINT == 0 or step == steps:
            torch.save({"step": step} | {name: part.state_dict() for name, part in parts.items()}, checkpoint)
            export(averaged.module, output)
            up, front, descriptor = np.mean(recent[-STEPS_PER_CHECKPOINT:], axis=0)
            minutes = (time.perf_counter() - start) / 60
            print(f"step {step}: up {up:.3f}, front {front:.3f}, descriptor {descriptor:.3f}, {minutes:.1f} min")


if __name__ == "__main__":
    main()
