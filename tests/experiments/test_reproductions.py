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


def test_each_methods_error_falls():
    """benchmarks/long_checks.py checks how fast."""
    counts = np.array([2000, 32_000])
    for method in list(convergence_rates.METHODS.values())[:2]:
        assert convergence_rates.rate(counts, convergence_rates.errors(method, counts, 6)) < 0
