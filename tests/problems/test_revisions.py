"""A built-in problem's numbers change only with its revision.

`python tests/problems/test_revisions.py` pins each problem and revision that has no pin yet.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import simopt
from simopt._identity import module_revision
from simopt._modelling import formulate
from simopt._registry import catalogue
from simopt._simulators import Request

PINS = Path(__file__).with_name("pins.jsonl")
KEY, REPLICATIONS = (1, 2), 3


def read_pins():
    return {pin["name"]: pin for pin in map(json.loads, PINS.read_text().splitlines())}


def revision(name):
    simopt.get_problem(name)
    return module_revision(f"simopt.problems.{name}")


def numbers(name):
    """The problem's limits, and a few replications at its start and a step away from it."""
    problem = formulate(simopt.get_problem(name))
    layout, size = problem.layout, problem.layout.size
    points = np.array([layout.start, layout.start])
    start = layout.start[:size]
    up, down = np.minimum(start + 1, layout.high[:size]), np.maximum(start - 1, layout.low[:size])
    points[1, :size] = np.where(up > start, up, down)
    request = Request(layout, points, KEY, 0, REPLICATIONS, responses=problem.needed)
    outputs = problem.simulator.simulate(request)
    found = {str(response): outputs[response].ravel().tolist() for response in problem.needed}
    found |= {"known": [problem.known(point) for point in points], "start": layout.start.tolist()}
    found |= {"low": layout.low.tolist(), "high": layout.high.tolist()}
    return found, [problem.sign, *(limit.name for limit in problem.stochastic)]


@pytest.mark.parametrize("name", catalogue.built_in("problem"))
def test_a_problem_gives_the_numbers_of_its_revision(name):
    pin = read_pins().get(name, {})
    assert pin.get("revision") == revision(name), "run python tests/problems/test_revisions.py"
    found, goals = numbers(name)
    advice = f"if this is meant, set REVISION = {pin['revision'] + 1} in problems/{name}.py"
    assert (goals, list(found)) == (pin["goals"], list(pin["numbers"])), advice
    for key, values in pin["numbers"].items():
        assert found[key] == pytest.approx(values, rel=1e-9, abs=1e-12), advice


if __name__ == "__main__":
    pins = read_pins()
    for name in catalogue.built_in("problem"):
        if pins.get(name, {}).get("revision", 0) < revision(name):
            found, goals = numbers(name)
            pins[name] = {
                "name": name,
                "revision": revision(name),
                "goals": goals,
                "numbers": found,
            }
            print(f"pinned {name}")
    PINS.write_text("".join(json.dumps(pins[name]) + "\n" for name in sorted(pins)))
