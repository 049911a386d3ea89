import pytest

from simopt.experiments import barton_inverse

SEEDS = range(1, 3)
"""The first of the experiment's own."""


@pytest.fixture(autouse=True)
def _rough_reference(monkeypatch):
    monkeypatch.setattr(barton_inverse, "REFERENCE_REPLICATIONS", 30)


def test_the_two_phase_design_trades_distance_in_x_for_distance_in_y():
    """benchmarks/long_checks.py checks the size of the gain, over several seeds."""
    plain, default = barton_inverse.spacing(SEEDS[:1], [8])
    assert default[3] == pytest.approx(default[2] / plain[2]) and default[3] > 1
    assert default[1] < plain[1]


def test_the_inverse_fit_is_within_a_tenth_of_the_range():
    ((_, *errors),) = barton_inverse.inverse_errors(SEEDS, ["maximin"])
    assert 0 < max(map(float, errors)) < 0.04


def test_only_delay_and_use_fold():
    folding, costs = barton_inverse.folds(SEEDS[:1])
    assert (folding[1], costs[1:]) == ("1 of 1", ["0 of 1", "0%"])
    assert folding[2] != "0%"


def test_noise_wears_the_gain_away():
    quiet, loud = (barton_inverse.noisy_gain(noise, SEEDS[0]) for noise in (0, 0.3))
    assert quiet > max(loud, 1)


def test_no_seeds_is_a_mistake(capsys):
    with pytest.raises(SystemExit):
        barton_inverse.main(["--seeds", "0"])
    assert "at least 1" in capsys.readouterr().err
