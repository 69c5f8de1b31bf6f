import zipfile

import pytest
from click.testing import CliRunner

from datasets.paper_shapes import main

V1 = ["model.obj", "model.mtl", "images/wood.jpg"]
V2 = ["models/model_normalized.obj", "models/model_normalized.mtl", "images/wood.jpg"]


def shapenet(files, synset="03001627"):
    extras = ["models/model.solid.binvox", "screenshots/front.png", "._model.obj"]
    return [f"{synset}/{number:02}ab/{file}" for number in range(6) for file in files + extras]


def download(path, names):
    """A folder or a zip file, in which each file holds its own last three names."""
    contents = {name: "/".join(name.split("/")[-3:]) for name in names}
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".zip":
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in contents.items():
                archive.writestr(name, content)
    else:
        for name, content in contents.items():
            (path / name).parent.mkdir(parents=True, exist_ok=True)
            (path / name).write_text(content)
    return path


def run(source, out, *flags):
    return CliRunner().invoke(main, [str(source), "-o", str(out), "--count", "3", *flags])


def written(out):
    return {path.relative_to(out).as_posix(): path.read_text() for path in out.glob("*/**/*.*")}


@pytest.mark.parametrize("files", [V1, V2])
def test_every_form_of_a_shapenet_download_gives_the_same_whole_models(tmp_path, files):
    chairs, planes = shapenet(files), shapenet(files, "02691156")
    everything = [f"ShapeNetCore/{name}" for name in chairs + planes + shapenet(files, "04379243")]
    download(tmp_path / "zips/03001627.zip", chairs)
    download(tmp_path / "zips/02691156.zip", planes)
    results = []
    for source in download(tmp_path / "all", everything), download(tmp_path / "all.zip", everything), tmp_path / "zips":
        assert "--up y" in run(source, tmp_path / "out").output
        results.append(written(tmp_path / "out"))
    assert results[0] == results[1] == results[2]
    assert sorted(name.split("/", 2)[2] for name in results[0]) == sorted(files * 6)
    assert all(content.endswith(name.split("/", 1)[1]) for name, content in results[0].items())


def test_modelnet_gives_the_categories_it_has_and_a_seed_changes_the_draw(tmp_path):
    names = [f"ModelNet10/{kind}/train/{kind}_{number:04}.off" for kind in ("chair", "sofa") for number in range(20)]
    source, draws = download(tmp_path / "ModelNet10.zip", names), []
    for seed in "01":
        assert "--up z" in run(source, tmp_path / "out", "--seed", seed).output
        draws.append(written(tmp_path / "out"))
        assert [name[:13] for name in draws[-1]] == ["chairs/chair_"] * 3
    assert draws[0] != draws[1]


def test_a_member_named_to_leave_its_folder_is_not_written(tmp_path):
    strays = [f"03001627/{number:02}ab/../../../../stray.png" for number in range(6)]
    assert run(download(tmp_path / "a.zip", shapenet(V1) + strays), tmp_path / "out").exit_code == 0
    assert not list(tmp_path.rglob("stray.png"))


@pytest.mark.parametrize(
    ("names", "flags", "cause"),
    [
        (["notes.txt"], [], "no chairs or planes"),
        (shapenet(V1), ["planes"], "no planes"),
        (shapenet(V1), ["--count", "50"], "only 6 chairs"),
        (shapenet(V1) + shapenet(V2), [], "mixes ShapeNetCore v1 and ShapeNetCore v2"),
    ],
)
def test_a_download_that_cannot_serve_is_refused(tmp_path, names, flags, cause):
    assert cause in run(download(tmp_path / "a.zip", names), tmp_path / "out", *flags).output
    assert not (tmp_path / "out").exists()


def test_a_broken_zip_file_is_named(tmp_path):
    source = download(tmp_path / "a.zip", shapenet(V1))
    source.write_bytes(source.read_bytes()[:1000])
    assert "a.zip: this is not a zip file" in run(source, tmp_path / "out").output


def test_a_linked_synset_folder_is_followed(tmp_path):
    download(tmp_path / "disk", shapenet(V2))
    (tmp_path / "all").mkdir()
    (tmp_path / "all/03001627").symlink_to(tmp_path / "disk/03001627")
    (tmp_path / "disk/03001627/loop").symlink_to(tmp_path / "all")
    for source in "all", "disk":
        assert run(tmp_path / source, tmp_path / f"from_{source}").exit_code == 0
    assert written(tmp_path / "from_all") == written(tmp_path / "from_disk") != {}
