"""The whole analysis of one output: warm-up, mean, run length and tests."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._basics.arrays import Floats
from .._basics.errors import InputError, finite, one_of, whole
from ._estimate import Estimate, estimate
from ._moments import as_sample
from ._randomness import (
    LEAST_FOR_TESTS,
    HypothesisTest,
    correlation_test,
    ks_test,
    looks_dependent,
    runs_test,
)
from ._steady import (
    after,
    as_runs,
    batch_count,
    batch_means,
    batches_depend,
    correlated_mean,
    regenerative_mean,
    replication_mean,
    run_length,
)
from ._tabular import Row, Tabular, columns, percent
from ._warmup import abate_whitt, across, mser, stands_out

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", "independent", "batch_means", "correlated", "replications", "regenerative")
UNITS = {"replications": "replications", "regenerative": "cycles"}
SUSPECT, EVIDENT = 0.05, 0.005
"""The risks at which correlation changes the automatic method, and at which it earns a warning."""
UNSETTLED = 0.45
"""Of a run: a warm-up this long is at the end of MSER's search."""
FEW_CYCLES = FEW_VALUES = 100
STRONG = 4
"""Correlation that multiplies a mean's variance by less than this earns no warning."""


@dataclass(frozen=True, repr=False)
class Analysis(Tabular):
    """What a simulation's output says of its mean."""

    name: str
    method: str
    mean: Estimate
    """Its `n` counts the `unit`."""
    unit: str
    """"observations", "replications" or "cycles"."""
    warmup: int
    """The observations dropped from the start of each run."""
    mser: int | None
    """MSER's own answer, where it was asked."""
    batches: int | None
    needed: int | None
    """How many of the `unit`, after the warm-up, give the precision asked for."""
    abate_whitt: float | None
    """That rule's warm-up in mean service times, where a utilization was given."""
    tests: tuple[HypothesisTest, ...]
    notes: tuple[str, ...]
    _runs: Sequence[Floats] = field(compare=False)
    _tested: Floats = field(compare=False)

    def _heading(self) -> list[str]:
        batches = f" in {self.batches} batches" if self.batches else ""
        lines = [
            f"mean of {self.name}: {self.mean}",
            f"method: {self.method}, {self.mean.n:,} {self.unit}{batches}",
            f"warm-up dropped: {self.warmup:,} observations",
        ]
        if self.mser and not self.warmup:
            lines[-1] += f" (MSER would drop {self.mser:,}, but they do not stand out)"
        if self.abate_whitt is not None:
            lines.append(f"Abate-Whitt warm-up, to 99%: {self.abate_whitt:.4g} mean service times")
        if self.needed is not None:
            lines.append(f"needed for that precision: {self.needed:,} {self.unit} in all")
        return lines

    def _rows(self) -> list[Row]:
        row = {"output": self.name, "method": self.method} | columns("mean", self.mean)
        row |= {"confidence": percent(self.mean.confidence), "n": self.mean.n, "unit": self.unit}
        row |= {"warmup": self.warmup, "needed": self.needed}
        return [row | {f"p of {test.name} test": test.p_value for test in self.tests}]

    def _tables(self) -> list[list[Row]]:
        return [
            [
                {"test": t.name, "of": t.hypothesis, "statistic": t.statistic, "p": t.p_value}
                for t in self.tests
            ]
        ]

    def to_dict(self) -> dict[str, Any]:
        public = {key: value for key, value in vars(self).items() if not key.startswith("_")}
        return public | {"mean": self.mean.to_dict(), "tests": [t.to_dict() for t in self.tests]}

    def plot(self) -> "Axes":
        """Welch's curve with the warm-up, and the autocorrelations; the first panel's axes."""
        from ._analysis_figure import draw_analysis

        return draw_analysis(self)


def analyze(
    output: ArrayLike | Sequence[ArrayLike],
    *,
    method: str = "auto",
    warmup: int | Literal["auto"] = "auto",
    batches: int | None = None,
    lags: int | None = None,
    cycles: ArrayLike | None = None,
    regenerates_at: float | None = None,
    lengths: ArrayLike | None = None,
    half_width: float | None = None,
    relative: float | None = None,
    distribution: Any = None,
    utilization: float | None = None,
    confidence: float = 0.95,
    name: str = "output",
) -> Analysis:
    """Estimate the mean of a simulation's output, and check what the estimate assumes.

    Args:
        output: One series in time order, or one series for each replication.
        method: "independent", "batch_means", "correlated", "replications" or "regenerative".
            "auto" follows the other arguments; for a bare series it takes batch means if there is
            any sign of positive correlation.
        warmup: Observations to drop from the start of each run; "auto" drops what MSER says, if
            that differs from the rest by more than chance.
        cycles: A label for each observation, which changes where a regenerative cycle begins.
        regenerates_at: Or the value with which each cycle begins, such as a wait of 0.
        lengths: Or each cycle's length, where `output` holds the cycles' totals.
        half_width: With `relative`, the two ways to ask how long a run a precision needs.
        distribution: Adds a Kolmogorov-Smirnov test against it; see `ks_test`.
        utilization: Of a single server; adds the Abate-Whitt warm-up.
    """
    runs = _runs_of(output)
    marks = [mark is not None for mark in (cycles, regenerates_at, lengths)]
    if sum(marks) > 1:
        raise InputError("give only one of cycles, regenerates_at and lengths")
    implied = {
        "replications": len(runs) > 1,
        "regenerative": any(marks),
        "batch_means": batches is not None,
        "correlated": lags is not None,
    }
    method = _method(one_of("method", method, METHODS), implied, runs[0])
    if distribution is not None and method == "regenerative":
        raise InputError("a distribution is tested on independent observations, not on cycles")
    cut, suggested, notes = _warmup(runs, method, warmup)
    tested = after(runs[0], cut, 1 if method == "replications" else 2)
    if method == "replications":
        found = replication_mean(runs, warmup=cut, confidence=confidence)
        tested = np.array([run[cut:].mean() for run in runs])
    elif method == "regenerative":
        totals, spans = _cycles(tested, cycles, regenerates_at, lengths)
        found = regenerative_mean(totals, spans, confidence=confidence)
        tested = totals - found.mean * spans
        if found.n < FEW_CYCLES:
            notes.append("Warning: with so few cycles the ratio is biased and its interval short.")
    elif method == "independent":
        found = estimate(tested, confidence)
    else:
        if method == "correlated":
            found = correlated_mean(tested, lags=lags, confidence=confidence)
        else:
            found = batch_means(tested, batches=batches, confidence=confidence)
            batches = batches or batch_count(tested)
        if batches_depend(tested, batches or batch_count(tested)) or _worth_few(tested, found):
            notes.append(
                "Warning: the correlation lasts long beside this run, so the interval is likely "
                "too narrow. Run longer."
            )
    tests = _tests(tested, distribution, notes)
    if method not in ("batch_means", "correlated") and looks_dependent(tested, EVIDENT):
        unit = UNITS.get(method, "observations")
        notes.append(f"Warning: the {unit} look correlated, though this method assumes otherwise.")
    if distribution is not None and method in ("batch_means", "correlated"):
        notes.append("The Kolmogorov-Smirnov test holds for independent observations only.")
    asked = half_width is not None or relative is not None
    return Analysis(
        name=name,
        method=method,
        mean=found,
        unit=UNITS.get(method, "observations"),
        warmup=cut,
        mser=suggested,
        batches=batches,
        needed=run_length(found, half_width=half_width, relative=relative) if asked else None,
        abate_whitt=None if utilization is None else abate_whitt(utilization),
        tests=tests,
        notes=tuple(notes),
        _runs=runs,
        _tested=tested,
    )


def _runs_of(output: Any) -> list[Floats]:
    if hasattr(output, "columns"):
        raise InputError("give one column of the table, or a list with a series for each run")
    if isinstance(output, np.ndarray) and output.shape[1:] == (1,):  # a column is one series
        output = output[:, 0]
    if hasattr(output, "__len__") and len(output) and np.ndim(next(iter(output))):
        return as_runs(output)
    return [as_sample(output)]


def _method(method: str, implied: dict[str, bool], series: Floats) -> str:
    fitting = [name for name, holds in implied.items() if holds]
    if len({method, *fitting} - {"auto"}) > 1:
        first, second, *_ = dict.fromkeys(name for name in (method, *fitting) if name != "auto")
        raise InputError(f"the data and options ask for both {first} and {second}; choose one")
    if method == "regenerative" and not fitting:
        raise InputError("the regenerative method needs cycles, regenerates_at or lengths")
    if method == "replications" and not fitting:
        return "independent"  # one number for each replication
    if method != "auto":
        return method
    if fitting:
        return fitting[0]
    return "batch_means" if looks_dependent(series, SUSPECT) else "independent"


def _worth_few(series: Floats, mean: Estimate) -> bool:
    """Whether correlation leaves the series worth only a few independent values."""
    return bool(series.var() < min(FEW_VALUES, len(series) / STRONG) * mean.stderr**2)


def _warmup(
    runs: list[Floats], method: str, warmup: int | str
) -> tuple[int, int | None, list[str]]:
    """How many observations to drop, MSER's answer, and any warning."""
    if warmup != "auto":
        if isinstance(warmup, str):
            raise InputError(f"warmup is 'auto' or a number of observations, not {warmup!r}")
        if warmup and method == "regenerative":
            raise InputError("the regenerative method needs no warm-up")
        return whole("warmup", warmup, least=0), None, []
    means = across(runs)
    if method in ("independent", "regenerative") or len(means) < LEAST_FOR_TESTS:
        return 0, None, []
    cut = mser(means)
    if not cut or not stands_out(means, cut):
        return 0, cut, []
    if cut < UNSETTLED * len(means):
        return cut, cut, []
    return cut, cut, ["Warning: the output has not settled by the middle of the run. Run longer."]


def _cycles(
    values: Floats, labels: ArrayLike | None, state: float | None, lengths: ArrayLike | None
) -> tuple[Floats, Floats]:
    """Each cycle's total and length."""
    if lengths is not None:
        return values, as_sample(lengths)
    if labels is None:
        # What comes before the first such value, and from the last one on, is no whole cycle.
        edges = np.flatnonzero(values == finite("regenerates_at", state))
    elif (marks := np.asarray(labels)).shape != values.shape:
        raise InputError(f"there are {len(values):,} observations but {marks.size:,} cycle labels")
    else:
        edges = np.flatnonzero(np.concatenate([[True], marks[1:] != marks[:-1], [True]]))
    if len(edges) < 3:
        raise InputError(f"this needs at least 2 whole cycles, not {max(0, len(edges) - 1)}")
    return np.add.reduceat(values[: edges[-1]], edges[:-1]), np.diff(edges).astype(np.float64)


def _tests(values: Floats, distribution: Any, notes: list[str]) -> tuple[HypothesisTest, ...]:
    tests = []
    if not np.ptp(values):
        notes.append("The output is constant, so its interval shows nothing of rarer outcomes.")
    elif len(values) < LEAST_FOR_TESTS:
        notes.append(f"Independence was not tested: that takes {LEAST_FOR_TESTS} values.")
    else:
        tests = [runs_test(values), correlation_test(values)]
    return (*tests, *([] if distribution is None else [ks_test(values, distribution)]))
