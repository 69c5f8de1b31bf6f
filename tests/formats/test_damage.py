"""Whatever a file holds, reading it ends in a shape or a reason, in bounded memory."""

import copy
import gzip
import json
import os
import random
import re
import tracemalloc
import warnings
from pathlib import Path

import pytest

from shapealign.errors import FileError
from shapealign.formats import source
from shapealign.formats.motion import Motion
from shapealign.formats.reading import SHAPE_SUFFIXES, parse_file, read_shape
from shapealign.formats.text.tables import read_numbers, read_records
from tests.formats.library_samples import SCENES
from tests.formats.samples import EVERY_FORMAT, MESHES, Gltf, motion, read, stl

ROUNDS = int(os.environ.get("SHAPEALIGN_FUZZ_ROUNDS", "40"))
ODD_WORDS = [b"", b"-1", b"0", b"1e999", b"1e308", b"1e-320", b"nan", b"99999999", b"9" * 30, b"9" * 5000, b"\xc2\xb2"]
ODD_WORDS += [b"\n", b"\r", b"\0", b'"', b"#", b"\\\n", b",", b";", b"/", b"\xff\xff\xff\x7f", b"list", b"double"]
ODD_VALUES = [None, -1, 0, 1, 2, 0.5, 2**40, 1e308, float("nan"), True, "", "\ud800", [], [0], [[]], {}, [0] * 16]
XML_SCENES = {name: SCENES[name] for name in ("scene.dae", "build.3mf")}
CHECKSUMMED = ("mesh.npz", "cloud.npz", "build.3mf")  # so that hardly any damage goes unnoticed
NOT_SHAPES = {
    b"": "empty",
    b" \r\n": "empty",
    b"<!DOCTYPE html><html>404</html>": "web page",
    b"version https://git-lfs.github.com/spec/v1\n": "git lfs pull",
    gzip.compress(b"v 0 0 0"): "gzip",
    b"\x89PNG\r\n": "picture",
}


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        place = rng.randrange(min(len(data), rng.choice([60, 400, 10**9])) + 1)
        word = re.compile(rb"[-\w.]+|\Z").search(data, place)
        data = rng.choice(
            [
                data[:place],
                data[:place] + data[place + rng.randrange(40) :],
                data[:place] + data[place : place + 50] + data[place:],
                data[:place] + rng.randbytes(1) + data[place + 1 :],
                data[:place] + rng.randbytes(4) + data[place + 4 :],
                data[:place] + rng.choice(ODD_WORDS) + data[place:],
                *[data[: word.start()] + rng.choice(ODD_WORDS) + data[word.end() :]] * 3,
            ]
        )
    return data


def assert_shape_or_reason(name, data):
    """Say whether a file is read. If so it can also be moved, and its copy has as many vertices."""
    with warnings.catch_warnings(action="error"):
        try:
            parsed = parse_file(Path(name), data=data)
            moved = b"".join(parsed.moved(Motion(motion(0, mirror=True))))
        except FileError as error:
            assert 0 < len(error.reason) < 300 and "\n" not in error.reason
            return False
        vertices, faces = parsed.shape.vertices, parsed.shape.faces
        assert vertices.shape[1:] == (3,) and (faces is None or 0 <= faces.min() <= faces.max() < len(vertices))
        assert len(read(name, moved).vertices) == len(vertices)
    return True


@pytest.mark.parametrize("name", EVERY_FORMAT | XML_SCENES)
def test_some_mutated_files_are_read_and_the_others_get_a_reason(name):
    content = (EVERY_FORMAT | XML_SCENES)[name]
    assert assert_shape_or_reason(name, content)
    outcomes = {assert_shape_or_reason(name, mutated(content, random.Random(seed))) for seed in range(ROUNDS)}
    assert False in outcomes
    assert True in outcomes or name in CHECKSUMMED


def places_in(value):
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, key
        yield from places_in(value[key])


def test_mutated_gltf_structure():
    model = Gltf(translation=[1, 2, 3], rotation=[0, 0.6, 0, 0.8], scale=[1, 2, 1])
    model.json["nodes"].append({"children": [0], "matrix": motion(0).T.ravel().tolist()})
    model.json |= {"scenes": [{"nodes": [1]}, {"nodes": [1]}], "images": [{"uri": "a.png"}]}
    read_count = 0
    for seed in range(5 * ROUNDS):
        rng, document = random.Random(seed), json.loads(model.text())
        for holder, key in rng.sample(list(places_in(document)), rng.choice([1, 2])):
            holder[key] = copy.deepcopy(rng.choice(ODD_VALUES))
        read_count += assert_shape_or_reason("a.gltf", json.dumps(document).encode())
    assert ROUNDS / 2 < read_count < 4 * ROUNDS


def test_mutated_tables(tmp_path):
    path, outcomes = tmp_path / "a.csv", set()
    for seed in range(3 * ROUNDS):
        path.write_bytes(mutated(EVERY_FORMAT[("header.csv", "commas.csv")[seed % 2]], random.Random(seed)))
        for reader in (read_numbers, lambda path: read_records(path, ["x", "y"])):
            try:
                outcomes.add(type(reader(path)).__name__)
            except FileError:
                outcomes.add("reason")
    assert outcomes == {"NumberTable", "Records", "reason"}


@pytest.mark.parametrize("name", [name for name in EVERY_FORMAT if not re.search("obj|xyz|txt|csv|asc", name)])
def test_a_cut_file_is_refused_in_each_format_that_gives_its_length(name):
    data = EVERY_FORMAT[name]
    for length in range(1, len(data) - 30, len(data) // 23):
        with pytest.raises(FileError):
            read(name, data[:length])
    with pytest.raises(FileError, match=r"cut short|line \d+ has"):
        read(name, data[: len(data) * 2 // 3])


@pytest.mark.parametrize("suffix", sorted(SHAPE_SUFFIXES))
def test_what_is_not_a_shape_is_named(suffix):
    for content, reason in NOT_SHAPES.items():
        with pytest.raises(FileError, match=reason):
            read("a" + suffix, content)
    for content in (random.Random(0).randbytes(3000), bytes(3000), b"Chairs, scanned in 2024.\nSee the paper.\n"):
        with pytest.raises(FileError):
            read("a" + suffix, content)


@pytest.mark.parametrize("suffix", [".obj", ".off", ".ply", ".stl", ".glb", ".npy", ".npz", ".pcd", ".txt"])
def test_a_mislabelled_mesh_is_refused(suffix):
    for name, content in MESHES.items():
        if not name.replace(".gltf", ".glb").endswith(suffix):
            with pytest.raises(FileError):
                read("a" + suffix, content)


BOASTS = {
    "a.off": EVERY_FORMAT["plain.off"].replace(b"42 80", b"190000000 80"),
    "b.off": EVERY_FORMAT["plain.off"].replace(b"42 80", b"42 190000000"),
    "a.ply": EVERY_FORMAT["little.ply"].replace(b"vertex 42", b"vertex 190000000"),
    "b.ply": EVERY_FORMAT["text.ply"].replace(b"face 80", b"face 190000000"),
    "a.stl": stl(count=190_000_000)[:-7],
    "a.npy": EVERY_FORMAT["cloud.npy"].replace(b"(42, 6), }       ", b"(190000000, 6), }"),
    "a.pcd": EVERY_FORMAT["binary.pcd"].replace(b"POINTS 42", b"POINTS 190000000"),
    "b.pcd": EVERY_FORMAT["compressed.pcd"].replace(b"POINTS 42", b"POINTS 190000000"),
    "a.gltf": EVERY_FORMAT["embedded.gltf"].replace(b'"count": 42', b'"count": 190000000'),
    "a.pts": b"1900000" + EVERY_FORMAT["counted.pts"],
}


@pytest.mark.parametrize("name", BOASTS)
def test_a_header_that_claims_too_much_is_refused_without_allocating(name):
    read(*next((other, data) for other, data in EVERY_FORMAT.items() if other.endswith(name[1:])))  # imports the parser
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match=r"cut short|damaged"):
            read(name, BOASTS[name])
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_the_limits_are_named(tmp_path, monkeypatch):
    with pytest.raises(FileError, match="more than the limit of 200,000,000"):
        read("a.off", "OFF\n200000001 0 0\n0 0 0\n")
    monkeypatch.setattr(source, "MAX_FILE_BYTES", 100)
    (tmp_path / "a.stl").write_bytes(stl())
    with pytest.raises(FileError, match="larger than the limit"):
        read_shape(tmp_path / "a.stl")


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")
def test_what_is_not_an_ordinary_file(tmp_path):
    os.mkfifo(tmp_path / "pipe.obj")
    (tmp_path / "folder.obj").mkdir()
    (tmp_path / "link.obj").symlink_to("nothing")
    for stem, reason in {"pipe": "a pipe", "folder": "a folder", "link": "leads nowhere", "gone": "not exist"}.items():
        with pytest.raises(FileError, match=reason):
            read_shape(tmp_path / f"{stem}.obj")
