"""The names in a MeshLab project."""

import os
from xml.etree import ElementTree

import numpy as np

import shapealign
from tests.formats.samples import VERTICES, npy, save


def test_a_meshlab_project_names_its_files_exactly(tmp_path):
    names = ["a\u3000b.npy", "c\u00a0d & e'.npy", *(['f"\t<g>\n.npy'] if os.name == "posix" else [])]
    cloud = np.concatenate([VERTICES * scale for scale in np.linspace(1, 2, 8)])
    save(tmp_path / "in", dict.fromkeys(names, npy(cloud)))
    out = tmp_path / "out"
    shapealign.align_folder(tmp_path / "in", out, export=["mlp"], transforms_only=True, jobs=1, cache=False)
    files = [mesh.get("filename") for mesh in ElementTree.parse(out / "aligned.mlp").iter("MLMesh")]
    assert files == [f"../in/{name}" for name in names]
