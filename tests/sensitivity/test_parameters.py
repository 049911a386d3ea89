import pytest

import simopt
from simopt.sensitivity import gradient, input_uncertainty, what_if


def test_a_parameter_in_the_known_cost():
    slope = gradient("reliability", {"rate": 0.25}, inputs="cost", n=10).gradient["cost"]
    assert slope.mean == pytest.approx(-1 / 0.25**2)


def test_a_scenario_is_the_problem_built_with_that_parameter():
    (scenario,) = what_if("mm1_sojourn", {"arrival_rate": "+100%"}, n=50).scenarios
    built = simopt.get_problem("mm1_sojourn", arrival_rate=3.0)
    assert scenario.value == what_if(built, {"service_rate": 4}, n=50).value


def test_seeking_a_parameter_passes_over_values_that_the_problem_refuses():
    low, high = simopt.seek("reliability", 1.3, inputs="cost").intervals["cost"]
    assert low < (1.5 - 1.3) / 4 < high
    with pytest.raises(simopt.sensitivity.GoalNotReached, match=r"out of reach.*above 0"):
        simopt.seek("reliability", 2.0, inputs="cost", n=500)


def test_an_uncertain_parameter():
    result = input_uncertainty("reliability", {"cost": (0.1, 0.2)}, n=100)
    assert result.inputs["cost"].at_low - result.inputs["cost"].at_high == pytest.approx(0.4)


def test_a_parameter_in_x_is_a_setting_and_keeps_the_declared_gradients():
    found = gradient("reliability", {"cost": 0.3})
    assert found.method == "score"
    assert found.gradient == gradient(simopt.get_problem("reliability", cost=0.3)).gradient


@pytest.mark.parametrize(
    ("problem", "change", "message"),
    [
        ("reliability", {"cots": 1}, "did you mean 'cost'"),
        ("mm1", {"steps": 10.5}, "whole numbers"),
        ("launch_fleet", {"subsystems": 1}, "not a number"),
    ],
)
def test_mistakes(problem, change, message):
    with pytest.raises(simopt.InputError, match=message):
        what_if(problem, change, n=4)


def test_the_likelihood_is_not_used_for_a_parameter_that_it_holds_fixed():
    with pytest.raises(simopt.InputError, match="needs a likelihood"):
        what_if("reliability", {"cost": 0.2}, method="likelihood_ratio")
