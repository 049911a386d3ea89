import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import simopt
from simopt._modelling import formulate
from simopt._runtime import Search
from simopt._simulators import Request
from simopt.kernels import Kernel, jit, uniform

AXIS = {"a": simopt.Real(0, 10)}
SOUND, RAISES, NOT_FINITE, SILENT, OUT_OF_RANGE = range(5)


def moody(x, parameters, rng, out):
    """a + u, unless a > 5 and u < 0.1. It changes x, as a model may."""
    (fault,) = parameters
    u = uniform(rng[0])
    fault *= x[0] > 5 and u < 0.1
    x[0] += u
    if fault == RAISES:
        raise ValueError("too slow")
    if fault != SILENT:
        out[int(fault == OUT_OF_RANGE)] = math.inf if fault == NOT_FINITE else x[0]


def draw(parameters, rng, drawn):
    parameters[0][0] += 1  # counts the calls
    drawn[0] = uniform(rng[0])


def shifted(x, parameters, drawn, out):
    out[0] = x[0] + drawn[0]


def twin(x, rng):
    return x["a"] + rng.random()


def split(draws=1):
    kernel = Kernel(shifted, parameters=(np.zeros(1),), draw=draw, draws=draws)
    return simopt.Problem(kernel, AXIS)


def values(problem, seed=1, common=True):
    run = Search(formulate(problem), 1000, seed, common=common).run
    run.sample([2], 3)
    return [sample.values.tolist() for sample in run.sample_many([[1], [2], [3]], 20)]


@pytest.mark.parametrize("common", [True, False])
def test_a_kernel_and_a_plain_function_get_the_same_numbers(common):
    kernels = [simopt.Problem(Kernel(moody, parameters=(SOUND,)), AXIS), split(), split(250_000)]
    for seed in (1, 2, 1):  # the last kernel keeps fewer replications than a request has
        expected = values(simopt.Problem(twin, AXIS), seed, common)
        assert [values(problem, seed, common) for problem in kernels] == [expected] * 3


def test_points_share_one_call_of_draw():
    problem = split()
    values(problem)
    assert problem.simulation.parameters[0][0] == 20
    assert len(pickle.dumps(problem.simulation)) < 1000


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (RAISES, "raised ValueError: too slow"),
        (NOT_FINITE, "returned inf for 'value'"),
        (SILENT, "returned nan for 'value'"),
        (OUT_OF_RANGE, "raised IndexError"),
    ],
)
def test_a_failure_names_its_point_and_replication(fault, cause):
    uniforms = (
        Search(formulate(simopt.Problem(twin, AXIS)), 99, seed=2).run.sample([0], 99).values[0]
    )
    run = Search(
        formulate(simopt.Problem(Kernel(moody, parameters=(fault,)), AXIS)), 300, seed=2
    ).run
    place = f"in replication {np.argmax(uniforms < 0.1)} at a=6$"
    with pytest.raises(simopt.SimulationError, match=f"{cause}.*{place}"):
        run.sample_many([[1], [6], [7]], 99)


def test_shared_draws_cannot_be_changed():
    def careless(x, parameters, drawn, out):
        drawn[0] = out[0] = x[0]

    problem = simopt.Problem(replace(split().simulation, function=careless), AXIS)
    with pytest.raises(simopt.InputError, match=r"(?s)does not compile.*readonly"):
        simopt.evaluate(problem)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"function": "model"}, "must be a function"),
        ({"responses": "wait"}, "list of distinct names"),
        ({"sources": 0}, "sources must be at least 1"),
        ({"parameters": 2.0}, "parameters must be a tuple"),
        ({"draw": draw}, "number of draws"),
        ({"derivatives": {"slope": 0}}, "length of slope"),
    ],
)
def test_a_wrong_declaration_is_explained(settings, message):
    with pytest.raises(simopt.InputError, match=message):
        Kernel(**{"function": moody} | settings)


def test_an_unknown_response_is_explained():
    with pytest.raises(simopt.InputError, match="did you mean 'value'"):
        simopt.evaluate(replace(split(), minimize="valeu"))


def test_the_disk_cache_notices_an_edit_to_a_function_that_the_model_calls():
    def model_around(helper):
        def model(x, parameters, rng, out):
            out[0] = helper()

        return simopt.Problem(Kernel(model), AXIS)

    assert simopt.evaluate(model_around(jit(lambda: 1.0)), n=1).objective.mean == 1
    assert simopt.evaluate(model_around(jit(lambda: 2.0)), n=1).objective.mean == 2


@pytest.mark.parametrize("name", ["san", "inventory", "mm1_sojourn", "launch_fleet", "sphere"])
def test_outputs_do_not_depend_on_the_batch(name):
    problem = simopt.get_problem(name)
    layout = formulate(problem).layout
    points = np.array([layout.start, layout.low, layout.high])
    whole = Request(layout, points, (8, 9), 5, 7, formulate(problem).needed, others=True)
    expected = simopt.get_problem(name).simulation.simulate(whole)
    for row, offset in np.random.default_rng(1).permutation(list(np.ndindex(3, 7))).tolist():
        part = whole._replace(points=points[[row]], first=5 + offset, n=1)
        for response, value in problem.simulation.simulate(part).items():
            assert value[0, 0] == expected[response][row, offset]
