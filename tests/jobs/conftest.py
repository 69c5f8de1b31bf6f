import pytest

from tests.chairs import chairs, scrambled, write_folder


@pytest.fixture
def turns():
    return scrambled(chairs(8))[1]


@pytest.fixture
def folder(tmp_path):
    """c00.ply to c07.ply, in the headings of `turns`."""
    return write_folder(tmp_path / "in", scrambled(chairs(8))[0])


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
