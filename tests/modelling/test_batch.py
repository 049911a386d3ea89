import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simopt
from simopt._simulators import BatchGenerator

KEY = (2**63 + 5, 7)
VARIABLES = {"a": simopt.Real(0, 2)}
WEIGHTS = [0.2, 0.0, 0.5, 0.3]
DRAWS = [
    ("random", (), stats.uniform()),
    ("uniform", (2, 5), stats.uniform(2, 3)),
    ("normal", (1, 2), stats.norm(1, 2)),
    ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
    ("exponential", (3,), stats.expon(scale=3)),
    ("weibull", (2.5,), stats.weibull_min(2.5)),
    ("gamma", (0.7, 2), stats.gamma(0.7, scale=2)),
    ("beta", (2, 5), stats.beta(2, 5)),
    ("triangular", (1, 2, 5), stats.triang(0.25, 1, 4)),
    ("poisson", (30,), stats.poisson(30)),
    ("poisson", ([0.5, 40_000],), stats.poisson([0.5, 40_000])),
    ("binomial", (20, 0.3), stats.binom(20, 0.3)),
    ("geometric", (0.2,), stats.geom(0.2)),
    ("integers", (-3, 4), stats.randint(-3, 4)),
    ("choice", (5,), stats.randint(0, 5)),
]


@pytest.mark.parametrize(("method", "arguments", "law"), DRAWS, ids=[draw[0] for draw in DRAWS])
def test_each_draw_is_scipys_quantile_of_the_same_uniforms(method, arguments, law):
    uniforms = BatchGenerator(KEY, 0, 200).random((200, 2))
    drawn = getattr(BatchGenerator(KEY, 0, 200), method)(*arguments, size=(200, 2))
    np.testing.assert_allclose(drawn, law.ppf(uniforms), rtol=1e-9)


def test_weighted_choice():
    drawn = BatchGenerator(KEY, 0, 10_000).choice(list("abcd"), 10_000, p=WEIGHTS)
    shares = [(drawn == letter).mean() for letter in "abcd"]
    assert shares == pytest.approx(WEIGHTS, abs=4 * 0.005)
    assert shares[1] == 0


def test_columns_calls_children_and_salts_are_independent_uniforms():
    n = 4000
    rng = BatchGenerator(KEY, 0, n)
    children = [*rng.spawn(2), *rng.spawn(1)]
    sources = [rng, rng, *children, *children[0].spawn(1), BatchGenerator(KEY, 0, n, salt=1)]
    table = np.hstack([source.random((n, 5)) for source in sources])
    assert len(np.unique(table)) == table.size
    assert stats.kstest(table.ravel(), "uniform").pvalue > 0.001
    assert np.abs(np.corrcoef(table.T) - np.eye(35)).max() < 4.5 / n**0.5


@given(st.integers(0, 10**12), st.integers(1, 9), st.integers(0, 40), st.integers(0, 40))
def test_a_row_depends_on_neither_its_batch_nor_the_arrays_width(first, n, columns, extra):
    batch, alone = BatchGenerator(KEY, first, n), BatchGenerator(KEY, first + n - 1, 1)
    for _ in range(2):
        wide = batch.random((n, columns + extra))
        assert (wide[-1, :columns] == alone.random((1, columns))[0]).all()


def claims(x, rng, n):
    counts = rng.poisson(3, size=n)
    sizes = rng.integers(1, 10, size=(n, counts.max()))
    total = (sizes * (np.arange(counts.max()) < counts[:, None])).sum(1)
    return {"total": total + (x["a"] - 1.5) ** 2, "count": counts, "label": "ignored"}


def test_results_are_right_and_the_same_for_any_batch_size():
    small, large = (
        simopt.Problem(simopt.Batch(claims, rows=rows), VARIABLES, minimize="total")
        for rows in (7, 4096)
    )
    result = simopt.evaluate(large, [1.5], n=1000)
    assert result == simopt.evaluate(small, [1.5], n=1000)
    assert abs(result.objective.mean - 15) < 4 * result.objective.stderr
    assert list(result.responses) == ["total", "count"]
    solved = [simopt.solve(problem, "nelder_mead", budget=300) for problem in (small, large)]
    assert solved[0] == solved[1]
    assert solved[0].x["a"] == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, rng, n: rng.normal() + np.zeros(n), "give size=n"),
        (lambda x, rng, n: rng.random((3, n)).sum(0), "give size=n"),
        (lambda x, rng, n: rng.random(n).mean(), "each of its n = 10"),
        (lambda x, rng, n: {"valeu": rng.random(n)}, "did you mean 'valeu'"),
        (lambda x, rng, n: rng.randn(n), "did you mean 'random'"),
        (lambda x, rng, n: rng.normal(0, -1, n), "scale must be 0 or more"),
        (lambda x, rng, n: np.where(np.arange(n) == 6, np.nan, 1), "in replication 6 at a=1"),
        (lambda x, rng, n: np.ma.masked_equal(np.arange(n), 4), "in replication 4 at a=1"),
    ],
)
def test_mistakes_are_explained(function, message):
    with pytest.raises(simopt.SimoptError, match=message):
        simopt.evaluate(simopt.Problem(simopt.Batch(function), VARIABLES), n=10)


def generator(first=0, n=4000):
    return BatchGenerator(KEY, first, n)


@pytest.mark.parametrize("method", ["normal", "lognormal", "exponential", "poisson", "weibull"])
def test_parameters_that_do_not_fit_the_size_are_refused_as_in_numpy(method):
    for rng in (generator(n=3), np.random.default_rng(0)):
        with pytest.raises(ValueError):
            getattr(rng, method)(np.ones((3, 1)), size=3)
        assert getattr(rng, method)(np.ones((3, 1)), size=(3, 2)).shape == (3, 2)


@pytest.mark.parametrize(
    ("method", "arguments", "mean", "variance"),
    [
        ("poisson", (1e11,), 1e11, 1e11),
        ("poisson", (1e17,), 1e17, 1e17),
        ("binomial", (10**18, 0.3), 3e17, 2.1e17),
        ("binomial", (10**18, 5e-15), 5000, 5000),
    ],
)
def test_huge_counts_have_their_law(method, arguments, mean, variance):
    values = getattr(generator(n=300), method)(*arguments, size=300)
    assert stats.kstest((values - mean) / variance**0.5, "norm").pvalue > 0.001


def test_wide_integers_have_every_bit_in_any_batch():
    values = generator().integers(2**62, size=4000)
    shares = [(values >> bit & 1).mean() for bit in range(62)]
    assert shares == pytest.approx([0.5] * 62, abs=0.04)
    assert generator(7, 2).integers(2**62, size=2).tolist() == values[7:9].tolist()
    signed = generator().integers(-(2**63), 2**63 - 1, size=4000, endpoint=True)
    assert (signed < 0).mean() == pytest.approx(0.5, abs=0.04)


def test_choice_takes_numpys_arguments():
    assert set(generator().choice([1, 2, 3], 4000, True, [0.5, 0, 0.5])) == {1, 3}
    with pytest.raises(simopt.InputError, match="without replacement"):
        generator().choice(5000, 4000, replace=False)
