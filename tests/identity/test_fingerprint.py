import argparse
import array
import collections
import datetime
import decimal
import fractions
import logging
import threading
import types

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, sparse, stats
from sklearn.linear_model import LinearRegression

from simopt._identity import fingerprint

HOLDERS = {
    "namespace": lambda k: types.SimpleNamespace(rate=k),
    "arguments": lambda k: argparse.Namespace(rate=k),
    "array": lambda k: array.array("d", [k]),
    "bytearray": lambda k: bytearray([k]),
    "deque": lambda k: collections.deque([k]),
    "duration": lambda k: datetime.timedelta(hours=k),
    "date": lambda k: datetime.date(2000, 1, k),
    "decimal": decimal.Decimal,
    "fraction": lambda k: fractions.Fraction(1, k),
    "slice": slice,
    "ndarray": lambda k: np.array([k]),
    "polynomial": lambda k: np.polynomial.Polynomial([0, k]),
    "frame": lambda k: pd.DataFrame({"rate": [k]}),
    "distribution": stats.gamma,
    "spline": lambda k: interpolate.CubicSpline([0, 1], [0, k]),
    "interp1d": lambda k: interpolate.interp1d([0, 1], [0, k]),
    "sparse": lambda k: sparse.csr_array([[0, k]]),
    "regression": lambda k: LinearRegression().fit([[0], [1]], [0, k]),
}


def model_around(data):
    return lambda x, rng: data


@pytest.mark.parametrize("kind", HOLDERS)
def test_the_data_in_a_librarys_object_counts(kind):
    first, same, other = (fingerprint(model_around(HOLDERS[kind](k))) for k in (2, 2, 3))
    assert first == same != other


@pytest.mark.parametrize("make", [threading.Lock, np.random.default_rng, logging.StreamHandler])
def test_an_object_that_differs_in_every_process_does_not_stop_a_resumption(make):
    assert fingerprint(model_around(make())) == fingerprint(model_around(make()))
