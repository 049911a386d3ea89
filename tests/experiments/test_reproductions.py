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


def test_robbins_monro_converges_at_the_root_of_n_and_ahead_of_kiefer_wolfowitz():
    counts, runs = np.array([12_500, 200_000]), 24
    score, independent, _ = convergence_rates.METHODS.values()
    fast, slow = (convergence_rates.errors(m, counts, runs) for m in (score, independent))
    stderr = 1 / np.sqrt(runs) / np.log(16)
    assert convergence_rates.rate(counts, fast) == pytest.approx(-0.5, abs=3 * stderr)
    assert np.mean(fast[:, 1] ** 2) < np.mean(slow[:, 1] ** 2)
