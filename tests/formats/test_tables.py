import numpy as np
import pytest

from shapealign.errors import FileError
from shapealign.formats.text.spreadsheet import csv_bytes
from shapealign.formats.text.tables import read_numbers, read_records
from tests.formats.samples import as_bytes


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "a.csv").write_bytes(as_bytes(content))
        return tmp_path / "a.csv"

    return save


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("1.5 2\n3 4.5\n5 6\n", None),
        ("u;v\r\n1,5;2\r\n3;4,5\r\n5;6\r\n", ["u", "v"]),
        (",u,v\n0,1.5,2\n1,3,4.5\n2,5,6\n", ["u", "v"]),
        ("Points\nname\tu\tv\na\t1.5\t2\nb\t3\t4.5\nc\t5\t6\n".encode("utf-16"), ["u", "v"]),
    ],
)
def test_numbers(saved, content, names):
    found = read_numbers(saved(content))
    assert (found.values.tolist(), found.names) == ([[1.5, 2], [3, 4.5], [5, 6]], names)


def test_a_missing_number_is_nan(saved):
    np.testing.assert_array_equal(read_numbers(saved("1,2\n3,\n#N/A,6\n")).values, [[1, 2], [3, np.nan], [np.nan, 6]])


@pytest.mark.parametrize(
    "content",
    [
        "i,j\n007,é\n2,3\n",
        "Pairs\n\n J ; other ; I \né;x;007\n;;\n3;y;2".encode("cp1252"),
        '"i"\t"j"\r\n"007"\t"é"\r\n# note\r\n2\t3\r\n'.encode("utf-16"),
        "\ufeff# i j\n007 é\ni j\n2 3\n",
    ],
)
def test_records_stay_text(saved, content):
    assert read_records(saved(content), ["i", "j"], ["weight"]).columns == {"i": ["007", "2"], "j": ["é", "3"]}


@pytest.mark.parametrize("stray", [b"\xff", b"\xa0", b"\xc3", b"\xe2\x82"])
def test_a_stray_byte_leaves_the_other_names_of_a_utf8_table_whole(saved, stray):
    content = "i,j,note\nJosé,椅子,".encode() + stray + "\nRené,".encode() + "Zoë,\n".encode("cp1252")
    assert read_records(saved(content), ["i", "j"]).columns == {"i": ["José", "René"], "j": ["椅子", "Zoë"]}


def test_a_code_page_is_not_taken_for_utf8_where_two_bytes_happen_to_fit(saved):
    names = ["„Fuß“", "Größe", "Tür", "Öl"]
    assert read_records(saved("\n".join(["i", *names]).encode("cp1252")), ["i"]).columns == {"i": names}


def test_records_know_their_lines(saved):
    records = read_records(saved("title\ni;weight\n\n1;0,5\n2\n"), ["i"], ["weight"])
    assert (list(records.lines), records.columns["weight"]) == ([4, 5], ["0,5", ""])


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("", "empty"),
        ("1,2\n", "no header row"),
        ("i,k\n1,2\n", "no column named j"),
        ("i,j,J\n1,2,3\n", "two columns named 'j'"),
        ("i,j\n1,2,3\n", "line 2 has more values"),
        ('i,j\n1,"2\n3,4\n', "line 2 is never closed"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_named(saved, content, reason):
    with pytest.raises(FileError, match=reason):
        read_records(saved(content), ["i", "j"])


def test_written_text_is_never_a_formula():
    rows = [["=1+1", -2], ["@a", "-3"], ['a,"b"', 0.5]]
    assert csv_bytes(["name", "n"], rows) == b'name,n\r\n\'=1+1,-2\r\n\'@a,-3\r\n"a,""b""",0.5\r\n'


def test_written_text_has_a_mark_where_excel_needs_one():
    assert csv_bytes(["name"], [["椅子"]]) == "name\r\n椅子\r\n".encode("utf-8-sig")
