import numpy as np
import pytest

from shapealign.formats.source import Unreadable
from shapealign.formats.text.printing import printed
from shapealign.formats.text.spelling import number
from shapealign.formats.text.splitting import split_words, without_comments


def words_of(spelled):
    text = " ".join(spelled).encode()
    return split_words(text, without_comments(text)), np.arange(len(spelled))


@pytest.mark.parametrize("style", ["%.0f", "%.3f", "%.7f", "%.8f", "%.12f", "%.17f", "%g", "%e", "%.9E", "%+f", "%r"])
def test_numbers_are_read_exactly_as_python_reads_them(style):
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-30, 30, 20_000) ** rng.integers(0, 2, 20_000)
    spelled = [style % value for value in values.tolist()]
    words, indices = words_of(spelled)
    assert words.floats(indices).tolist() == [float(word) for word in spelled]


def test_random_words_are_numbers_only_if_python_agrees():
    rng = np.random.default_rng(1)
    spelled = ["".join(rng.choice(list("01234567899..-+eE"), size)) for size in rng.integers(1, 14, 20_000)]
    words, indices = words_of(spelled)
    for word, value, valid in zip(spelled, *words.numbers(indices), strict=True):
        try:
            assert (float(word), True) == (value, valid), word
        except ValueError:
            assert not valid, word


def test_whole_numbers_of_any_length_and_sign():
    expected = [0, 7, -7, 12345678, 123456789, -123456789012, 3, 1000]
    words, indices = words_of([*map(str, expected[:-2]), "+3", "1e3"])
    assert words.integers(indices).tolist() == expected


def test_a_fraction_is_not_a_whole_number():
    words, indices = words_of(["1", "\n2.5"])
    with pytest.raises(Unreadable, match=r"line 2 has '2\.5'"):
        words.integers(indices)


@pytest.mark.parametrize(
    ("word", "mark", "value"),
    [
        ("1.5D+02", ".", 150),
        ("−2,5", ",", -2.5),
        ("1.234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("1_0", ".", None),
    ],
)
def test_other_spellings(word, mark, value):
    assert number(word, mark) == value


@pytest.mark.parametrize("places", [1, 6, 9, 14, 16])
@pytest.mark.parametrize("size", [1e-3, 1, 4e6, 1e17])
def test_printed_numbers_have_their_places_and_their_value(places, size):
    values = np.append(np.random.default_rng(2).normal(size=500) * size, [0, 9.99999999999999, -10, -1e-30])
    text, lengths = printed(values, places, "f", ",")
    spelled = [word.tobytes() for word in np.split(text, np.cumsum(lengths)[:-1])]
    assert {len(word.partition(b",")[2]) for word in spelled} == {places}
    assert all(word.lstrip(b"-").partition(b",")[0] == b"%d" % abs(int(word.partition(b",")[0])) for word in spelled)
    found = [float(word.replace(b",", b".")) for word in spelled]
    np.testing.assert_allclose(found, values, rtol=3e-16, atol=0.5 * 10.0**-places)
