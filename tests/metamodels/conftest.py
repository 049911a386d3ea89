import pytest

import simopt
from simopt import Real


def _beam(x, rng):
    noise = 1 + 0.01 * rng.standard_normal(2)
    return {"weight": x["w"] * x["h"] * noise[0], "sag": 100 / (x["w"] * x["h"] ** 3) * noise[1]}


@pytest.fixture(scope="session")
def beam():
    """Weight w·h and sag 100/(w·h³), each with 1% of noise. The map has an explicit inverse."""
    return simopt.Problem(_beam, {"w": Real(1, 3), "h": Real(2, 5)})


@pytest.fixture(scope="session")
def beam_for():
    def inverse(y):
        h = (100 / (y["sag"] * y["weight"])) ** 0.5
        return {"w": y["weight"] / h, "h": h}

    return inverse
