import csv
import io

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simopt._files.csv import csv_text, defused


@pytest.mark.parametrize("text", ["=1+1", "+a", "-1+2", "@SUM(A1)", " =x", "\tx"])
def test_a_formula_stays_text(text):
    assert defused(text) == "'" + text


@pytest.mark.parametrize("value", ["a=b", "-3.5", "+1e-3", "<&%_", -2.0, None])
def test_anything_else_is_left_alone(value):
    assert defused(value) == value


@given(st.text(alphabet='a=-,"\r\n é', min_size=1), st.floats(allow_nan=False))
def test_cells_read_back(text, number):
    written = csv_text(pd.DataFrame({"=name": [text], "number": [number]}))
    header, (name, value) = csv.reader(io.StringIO(written, newline=""))
    assert (header, name, float(value)) == (["'=name", "number"], defused(text), number)
