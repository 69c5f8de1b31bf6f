"""Run the network that ships with the package. docs/network.md is its model card."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from shapealign.costs.views import draw_views

WEIGHTS = Path(__file__).with_name("network.onnx")
_CLOUDS_AT_ONCE = 4  # their views fit in the processor's cache


@dataclass(frozen=True, eq=False)
class Judgement:
    """What the network says of n shapes. Index g of the second axis is the shape after quarter turn g."""

    descriptors: np.ndarray  # (n, 24, numbers): a unit vector for each view
    up: np.ndarray  # (n, 24): the log odds that this pose stands, against none of the 24 doing so
    front: np.ndarray  # (n, 24): the log probability that it faces the front, if it stands


def judge(clouds: np.ndarray) -> Judgement:
    """Show (n, 3, points) clouds to the network."""
    outputs = []
    for start in range(0, len(clouds), _CLOUDS_AT_ONCE):
        # One shape a run, so that its rounding never depends on which shapes came with it.
        for views in draw_views(clouds[start : start + _CLOUDS_AT_ONCE]):
            outputs.append(_session().run(None, {"views": views[None]}))
    return Judgement(*(np.concatenate(each) for each in zip(*outputs, strict=True)))


@cache
def _session() -> Any:
    """Load the weights once in each process. One thread is enough, as the workers share the cores."""
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.log_severity_level = 3  # errors only
    return onnxruntime.InferenceSession(WEIGHTS.read_bytes(), options, providers=["CPUExecutionProvider"])
