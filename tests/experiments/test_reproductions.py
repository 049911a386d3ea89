import numpy as np
import pytest

from simopt.experiments import arsham_2013, convergence_rates


def test_arshams_tables_agree_with_the_exact_values():
    for _, truth, _, run, _, quadratic, ideal in arsham_2013.table_1(100_000, seed=2):
        assert (run, quadratic) == pytest.approx((truth, ideal), rel=0.015)
    rows, _ = arsham_2013.table_2(100_000, seed=2)
    assert len(rows) == 12
    for ours, exact in zip(rows[1::3], rows[2::3], strict=True):
        assert ours[2:5] == pytest.approx(exact[2:5], rel=0.04)


def test_the_tables_print(capsys):
    arsham_2013.main(["-n", "1000"])
    assert "| 1 | printed | 0.5000 | 1.5024 |" in capsys.readouterr().out


@pytest.mark.parametrize(("place", "theory"), [(0, -1 / 2), (1, -1 / 3)])
def test_each_methods_error_falls_at_the_rate_of_the_theory(place, theory):
    """benchmarks/long_checks.py checks it more closely."""
    counts, runs = np.array([4000, 128_000]), 24
    errors = convergence_rates.errors(list(convergence_rates.METHODS.values())[place], counts, runs)
    # The logarithm of each root mean square error has a variance of about 1/(2·runs).
    stderr = runs**-0.5 / np.log(counts[1] / counts[0])
    assert convergence_rates.rate(counts, errors) == pytest.approx(theory, abs=3 * stderr)
