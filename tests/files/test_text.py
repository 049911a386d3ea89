import warnings

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simopt import InputError
from simopt._files.text import decode, read_text

PRINTABLE = st.text(st.characters(categories=["L", "N", "P", "Zs"]), max_size=30)


@given(PRINTABLE, st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]))
def test_unicode_comes_back_with_plain_line_ends(text, encoding):
    assert decode(f"{text}\r\na\rb\n".encode(encoding), "f") == f"{text}\na\nb\n"


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_needs_no_mark(encoding):
    assert decode("größe\t1\n".encode(encoding), "f") == "größe\t1\n"


@pytest.mark.filterwarnings("ignore:.*was read as")
@pytest.mark.parametrize(
    ("text", "page"),
    [
        ("Hydraulikgerät;système;€ 5", "cp1252"),
        ("name,cost\nMalmö,£5\nEspaña,£7", "cp1252"),
        ("Двигатель;Корпус", "cp1251"),
        ("Κινητήρας;Δομή", "cp1253"),
        ("エンジン;構造", "cp932"),
    ],
)
def test_code_pages_are_told_apart(text, page):
    assert decode(text.encode(page), "f") == text


def test_a_reading_with_a_rival_is_announced_unless_the_encoding_is_given():
    with pytest.warns(UserWarning, match="read as cp1252, which gives 'système'"):
        decode("système".encode("cp1252"), "f")
    assert decode("système".encode("cp1252"), "f", "cp1250") == "systčme"


def test_a_stray_byte_in_utf8_is_named_by_line():
    with pytest.raises(InputError, match="f, line 2"):
        decode("Größe, Gerät\n".encode() + b"\xff", "f", "utf-8")


@given(st.binary(max_size=60))
def test_any_bytes_give_text_or_an_explanation(data):
    with warnings.catch_warnings(action="ignore"):
        try:
            assert "\r" not in decode(data, "f")
        except InputError as error:
            assert str(error).startswith("f")


def test_unusable_files_are_explained(tmp_path):
    (tmp_path / "picture").write_bytes(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x01\x02")
    for name, message in [("absent", "no file"), (".", "folder"), ("picture", "not a text file")]:
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
    with pytest.raises(InputError, match="larger than the limit"):
        read_text(tmp_path / "picture", most_bytes=5)


@pytest.mark.parametrize("text", ["−1\n−2\n", "≤≥±§,→→\n", "€1\n€2\n"])
def test_utf8_wins_however_odd_its_signs(text):
    assert decode(text.encode(), "f") == text


WESTERN = "Gerät Kühlung système España São Malmö Århus Zoë Søren Straße £5 €7 °C Côte pump hull"


@pytest.mark.filterwarnings("ignore:.*was read as")
@given(st.lists(st.sampled_from(WESTERN.split()), min_size=3, max_size=6, unique=True))
def test_a_short_western_table_comes_back(names):
    text = "name;hours\n" + "".join(f"{name};{k}1,5\n" for k, name in enumerate(names))
    assert decode(text.encode("cp1252"), "f") == text
