"""Write the network as ONNX, together with a probe that shows whether the file gives what PyTorch gave."""

import copy
import io
import json
import warnings
from pathlib import Path

import numpy as np
import onnx
import torch

from shapealign.costs.views import draw_views

OUTPUTS = ["descriptors", "up", "front"]


def probe_cloud() -> np.ndarray:
    """Return a (1, 3, points) cloud with no symmetry, which is the same on every machine."""
    steps = np.linspace(0, 1, 500)
    return np.array([[steps * np.cos(20 * steps), np.sin(31 * steps) * steps**2, steps**3]])


def export(network: torch.nn.Module, path: Path) -> None:
    """Write the file. Its metadata holds PyTorch's own outputs on the probe, for tests that have no PyTorch."""
    network = copy.deepcopy(network).eval().to(memory_format=torch.contiguous_format)  # type: ignore[call-overload,unused-ignore]
    views, written = torch.from_numpy(draw_views(probe_cloud())), io.BytesIO()
    any_count = {name: {0: "shapes"} for name in ["views", *OUTPUTS]}
    with warnings.catch_warnings(action="ignore"):  # The newer exporter writes the machine's paths into the file.
        torch.onnx.export(
            network,
            (views,),
            written,  # type: ignore[arg-type,unused-ignore]
            input_names=["views"],
            output_names=OUTPUTS,
            dynamic_axes=any_count,
            opset_version=17,
            dynamo=False,
        )
    with torch.no_grad():
        outputs = {
            name: value.double().numpy().round(5).tolist() for name, value in zip(OUTPUTS, network(views), strict=True)
        }
    model = onnx.load_from_string(written.getvalue())
    onnx.helper.set_model_props(model, {"probe": json.dumps({"cloud": probe_cloud().tolist()} | outputs)})
    partial = path.with_suffix(".partial")
    onnx.save(model, partial, format="protobuf")
    partial.replace(path)
