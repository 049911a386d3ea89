"""Saving a design, and reading it or any table of runs."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simopt import Choice, InputError, Integer, Real
from simopt.metamodels import design, fit, invert, read_design

MIXED = {"=w": Real(1, 3), "n": Integer(2, 9), "k": Choice("-a", "$b$", 4), "held": Real(0, 9)}
PAST = "a,b,u,v\n" + "".join(f"{a},{b},{a + b},{a - b}\n" for a in (0.5, 1, 2) for b in (1, 2.5, 3))


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "runs.csv").write_text(text, encoding)
        return tmp_path / "runs.csv"

    return write


def test_a_saved_design_comes_back_with_its_kinds_and_ranges(tmp_path):
    runs = design(MIXED, "sobol", points=6, fixed={"held": 2}).with_responses({"y": range(6)})
    paths = runs.save(tmp_path)
    back = read_design(paths[0])
    assert back.variables == {**MIXED, "held": Real(2, 2)}
    assert back.to_frame().equals(runs.to_frame())
    assert back.notes == ()
    assert paths[0].read_text().startswith("'=w,")
    assert [path.read_bytes()[1:4] for path in paths[2:]] == [b"PNG", b"PDF"]
    assert read_design(paths[0], variables={"n": Integer(0, 20)}).variables["n"].high == 20

    paths[1].write_text('{"n": [2, 9]}')
    with pytest.raises(InputError, match="does not describe the variables"):
        read_design(paths[0])
    paths[1].unlink()
    assert "only whole numbers occur: n" in read_design(paths[0]).notes[0]


def test_saving_keeps_a_table_that_may_hold_results(table, tmp_path):
    design(1, "factorial").save(tmp_path / "runs.csv")
    path = table(PAST)
    assert design(1, "factorial").save(path)[-1].read_text() == PAST


def test_the_picture_shows_x_beside_y(beam):
    runs = design(beam, "factorial")
    for ax, points in zip(runs.plot().axes, (runs.x, runs.y), strict=True):
        assert (ax.lines[0].get_xydata() == points).all()
        assert [text.get_text() for text in ax.texts] == list("1234")


@settings(max_examples=15)
@given(st.lists(st.floats(-1e300, 1e300), min_size=3, max_size=3))
def test_every_digit_survives_the_table(tmp_path_factory, y):
    path = tmp_path_factory.mktemp("digits") / "runs.csv"
    design(1, "factorial", levels=3).with_responses({"y": y}).to_frame().to_csv(path, index=False)
    assert read_design(path).y[:, 0].tolist() == y


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PAST, "utf-8-sig"),
        (PAST.replace(",", "\t"), "utf-16"),
        (PAST.replace(",", ";").replace(".", ","), "utf-8"),
        ("Runs of May\n\n" + PAST, "utf-8"),
    ],
)
def test_past_runs_answer_a_query(table, text, encoding):
    answer = invert(table(text, encoding), {"u": 3.5, "v": -0.5})
    assert answer.x == pytest.approx({"a": 1.5, "b": 2})
    assert answer.verdict == "unchecked"


def test_an_answer_far_from_the_runs_is_called_an_extrapolation(table):
    runs = read_design(table(PAST), responses=["u", "v"], variables={"a": Real(0, 9)})
    assert "extrapolation" in invert(runs, {"u": 10, "v": 6}).findings
    assert "extrapolation" not in invert(runs, {"u": 3, "v": -1}).findings


def test_slips_of_typing_do_not_pass_in_silence(table):
    runs = read_design(
        table("k,Cost,size\n" + "mild,1.5,2\nMild.,2,3\n" * 2), responses=["cost", "size"]
    )
    assert list(runs.variables) == ["k"]
    assert "'mild' and 'Mild.'" in runs.notes[0]


def test_repeated_rows_are_replications_and_empty_ones_wait(table):
    runs = read_design(table("a,y\n0.5,0\n0.5,2\n1,2\n1.5,1\n1.5,5\n2,\n"), responses=["y"])
    assert "still to be run: 1" in runs.notes[0]
    assert fit(runs, model="linear").predict([2.0]) == pytest.approx(np.array([[4]]))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PAST, {}, "which columns of .* are responses"),
        (PAST, {"responses": ["u"]}, "which columns of .* are inputs"),
        (PAST + "1,2,crash,3\n", {"responses": ["u", "v"]}, "row 11.*crash"),
        (PAST, {"responses": ["u", "v"], "variables": {"a": Integer(0, 2)}}, "whole"),
        (PAST, {"responses": ["u"], "inputs": ["u"]}, "both an input and a response"),
    ],
)
def test_mistakes_are_named(table, text, options, message):
    with pytest.raises(InputError, match=message):
        read_design(table(text), **options)


def test_a_table_without_its_bookkeeping_keeps_its_whole_numbers(tmp_path):
    runs = design({"servers": Integer(1, 12)}, "factorial", levels=12, responses=["wait"])
    path = runs.save(tmp_path / "runs.csv")[0]
    path.write_text("servers,wait\n" + "".join(f"{k},{31 / k}\n" for k in range(1, 13)))
    answer = invert(path, {"wait": 5})
    assert answer.x == {"servers": 6} and "poor_fit" not in answer.findings
    path.write_text("servers,wait\n" + "".join(f"{k},{k * k * 7 % 11}.5\n" for k in range(1, 13)))
    assert "cross-validated" in invert(path, {"wait": 5}).findings["poor_fit"]
