import pytest

from simopt.experiments import barton_inverse

SEEDS = range(1, 8)
"""The first of the experiment's own. In about one seed in four the plain design is lucky."""


@pytest.fixture(autouse=True)
def _rough_reference(monkeypatch):
    monkeypatch.setattr(barton_inverse, "REFERENCE_REPLICATIONS", 30)


def test_the_two_phase_design_spreads_the_responses():
    plain, default = barton_inverse.spacing(SEEDS, [8])
    assert default[3] >= 1.3
    assert default[1] < plain[1]


def test_the_inverse_fit_is_within_a_tenth_of_the_range():
    ((_, *errors),) = barton_inverse.inverse_errors(SEEDS[:2], ["maximin"])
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
