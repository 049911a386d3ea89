"""Designs of every kind come back from a table as the rows that they were."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt._exchange import Folder, shortened
from simopt._exchange.record import Asked
from simopt._modelling import formulate

KINDS = [
    simopt.Real(0, 1),
    simopt.Real(-5000, 5000),
    simopt.Real(1e-9, 1e3, log=True),
    simopt.Real(100_000, 100_001),
    simopt.Real(0.1, 2, step=0.05),
    simopt.Integer(-3, 10**7),
    simopt.Choice("a, b", "=SUM(A1)", "A, B", "-", "é"),
    simopt.Choice(True, False),
    simopt.Choice(0.5, 1.125, 1000),
    simopt.Choice((1, 2), None),
]


def as_a_spreadsheet_saves(cell, decimal):
    try:
        return f"{float(cell):.10g}".upper().replace(".", decimal)
    except ValueError:
        return cell.upper() if cell in ("True", "False") else cell


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.sampled_from(KINDS), min_size=1, max_size=4),
    st.sampled_from([(",", "."), (";", ","), ("\t", ".")]),
    st.integers(0, 10**6),
)
def test_each_response_returns_to_its_own_replication(tmp_path_factory, kinds, marks, seed):
    variables = {f"x{k}": kind for k, kind in enumerate(kinds)}
    problem, rng = formulate(simopt.Problem(None, variables)), np.random.default_rng(seed)
    layout, path = problem.layout, tmp_path_factory.mktemp("runs")
    codes = layout.on_steps(rng.uniform(layout.low, layout.high, (6, layout.size)))
    codes = np.unique(np.where(layout.integer | layout.categorical, codes.round(), codes), axis=0)
    folder = Folder(path, problem)
    folder.add(asked := Asked(codes.tolist(), [seed, 1], 0, 2, [0] * len(codes), "search"))
    folder.settle()

    with (table := path / "round-01.csv").open(encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    values = np.arange(asked.size) + 0.25
    rows = [[*row[:-1], str(value)] for row, value in zip(rows, values, strict=True)]
    rows = [
        [as_a_spreadsheet_saves(c, marks[1]) for c in rows[k]] for k in rng.permutation(len(rows))
    ]
    with table.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, delimiter=marks[0]).writerows([head, *rows])

    again = Folder(path, problem)
    assert again.answer(0).outputs["value"].ravel().tolist() == values.tolist()
    assert again.settle() == ""


@pytest.mark.parametrize(
    ("kind", "value", "written"),
    [
        (simopt.Real(0, 10), np.pi, 3.14159),
        (simopt.Real(1000, 1001), 1000 + 1 / 3, 1000.33333),
        (simopt.Real(0, 2 / 3), 2 / 3 - 1e-9, 2 / 3),
        (replace(KINDS[5], high=10**9), 123456789, 123456789),
    ],
)
def test_reals_are_written_short_and_within_their_bounds(kind, value, written):
    layout = formulate(simopt.Problem(None, {"x": kind})).layout
    assert shortened(layout, np.array([value], float)).tolist() == [written]
