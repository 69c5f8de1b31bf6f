"""The network's definition: one small CNN for all 24 views, a descriptor head and an upright head."""

import numpy as np
import torch
from torch import nn

from shapealign.costs.quarter_turns import TURNS
from shapealign.costs.views import CHANNELS, PIXELS

VIEW_FEATURES = 96
VIEW_DESCRIPTOR = 16

# The four turns about z, and one turn for each of the six sides that can face the viewer.
SPINS = np.flatnonzero(TURNS.rotations[:, 2, 2] == 1)
SIDES = np.unique(TURNS.rotations[:, 1], axis=0, return_index=True)[1]


def convolution(inputs: int, outputs: int, stride: int) -> nn.Sequential:
    """Return a 3 x 3 convolution with batch normalisation and a ReLU."""
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, stride, padding=1, bias=False), nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)
    )


class Network(nn.Module):
    """Takes (n, 24, CHANNELS, PIXELS, PIXELS) views, and judges the 24 poses of each shape."""

    sides_of_pose: torch.Tensor
    spins_of_pose: torch.Tensor

    def __init__(self) -> None:
        super().__init__()
        self.body = nn.Sequential(
            convolution(CHANNELS, 16, stride=2),  # 16 x 16 pixels
            convolution(16, 32, stride=2),  # 8 x 8
            convolution(32, 48, stride=2),  # 4 x 4
            convolution(48, 48, stride=1),
            nn.Flatten(),
            nn.Linear(48 * 4 * 4, VIEW_FEATURES, bias=False),
            nn.BatchNorm1d(VIEW_FEATURES),
            nn.ReLU(),
        )
        self.descriptor_head = nn.Linear(VIEW_FEATURES, VIEW_DESCRIPTOR)
        self.upright_head = nn.Sequential(
            nn.Dropout(0.1),
            nn.Linear(len(SIDES) * VIEW_FEATURES, 192),
            nn.ReLU(),
            nn.Linear(192, 96),
            nn.ReLU(),
            nn.Linear(96, 2),
        )
        self.register_buffer("sides_of_pose", torch.tensor(TURNS.after[SIDES].T.copy()), persistent=False)
        self.register_buffer("spins_of_pose", torch.tensor(TURNS.after[SPINS].T.copy()), persistent=False)

    def forward(self, views: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        """Return each view's unit descriptor, and for each pose its `up` and `front`.

        `up` is the log odds that the pose stands, against none of the 24 doing so.
        `front` is the log probability that it faces the front, if it stands.
        """
        features = self.body(views.reshape(-1, CHANNELS, PIXELS, PIXELS))
        features = features.reshape(-1, len(TURNS), VIEW_FEATURES)  # (n, views, features)
        descriptors = nn.functional.normalize(self.descriptor_head(features), dim=2)
        by_pose = features[:, self.sides_of_pose].flatten(2)  # (n, poses, sides x features)
        by_spin = self.upright_head(by_pose)[:, self.spins_of_pose]  # (n, poses, spins, 2); spin 0 is none
        up = by_spin[..., 0].mean(dim=2)
        front = by_spin[..., 1].log_softmax(dim=2)[..., 0]
        return descriptors, up, front
