"""One input in figures and words: its profile, spread, correlation, trend and fitted families."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._display.text import Printable, format_table
from .._inputs import (
    DAY,
    FAMILIES,
    WEEKDAYS,
    Arrivals,
    Cycles,
    Distribution,
    Input,
    Recorded,
    Trend,
    correlation,
    fit,
)

MOST_PERIODS, MOST_JUDGED = 48, 20_000
QUANTILES = {"least": 0, "median": 0.5, "90%": 0.9, "99%": 0.99, "most": 1}
FEW_ZEROS = 0.1
NOTABLE = 0.1
"""A smaller correlation is not remarked on, however clear."""


@dataclass(frozen=True)
class Fit:
    """A named family, fitted to the records."""

    family: str
    distribution: Distribution
    aic: float
    """Akaike's criterion, less that of the best family. Over 10, the family is clearly worse."""
    distance: float
    """The largest gap between its distribution function and the records' own."""


@dataclass(frozen=True, repr=False)
class Portrait(Printable):
    """What one input's records look like."""

    name: str
    input: Input = field(compare=False)
    figures: Mapping[str, float]
    """Of the values, or of the arrivals in a cycle."""
    trend: Trend | None
    findings: tuple[str, ...]
    """The figures, in words."""
    profile: Mapping[str, float] = field(default_factory=dict)
    """Of arrivals: their mean number in each period of the cycle, by its start."""
    weekdays: Mapping[str, float] = field(default_factory=dict)

    @property
    def notes(self) -> tuple[str, ...]:
        """What was read, and what was left out."""
        return self.input.notes

    @cached_property
    def fits(self) -> tuple[Fit, ...]:
        """Of values: the families that can give them, the best first."""
        return _fits(self.input) if isinstance(self.input, Recorded) and self.figures else ()

    def __str__(self) -> str:
        parts = ["\n".join([f"{self.name}: {self.input}", *self.notes, *self.findings])]
        for heading, means in (("weekday", self.weekdays), ("from", self.profile)):
            rows = [[key, f"{mean:.3g}", _bar(mean, means)] for key, mean in means.items()]
            parts += [format_table([heading, "arrivals", ""], rows)] * bool(rows)
        rows = [[f.family, f"{f.aic:.1f}", f"{f.distance:.3f}", _spelled(f)] for f in self.fits]
        parts += [format_table(["family", "AIC over best", "largest gap", ""], rows)] * bool(rows)
        return "\n\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        return {
            "kind": type(self.input).__name__.lower(),
            "summary": str(self.input),
            "notes": list(self.notes),
            "findings": list(self.findings),
            "figures": dict(self.figures),
            "trend": self.trend and asdict(self.trend),
            "profile": dict(self.profile),
            "weekdays": dict(self.weekdays),
            "fits": [asdict(one) for one in self.fits],
        }


def portrait(name: str, given: Input) -> Portrait:
    if isinstance(given, Arrivals):
        return _of_arrivals(name, given)
    assert isinstance(given, Recorded)
    if not (n := len(given.values)):
        return Portrait(name, given, {}, None, ())
    plain = as_they_are(given)
    quantiles = dict(
        zip(QUANTILES, quantiles_of(plain, [*QUANTILES.values()]).tolist(), strict=True)
    )
    r = correlation(given.values) if given._in_order_of_time else 0.0
    figures = {"count": n, "mean": plain.mean, "sd": plain.std, "correlation": r} | quantiles
    findings = [
        "Spread: " + ", ".join(f"{key} {value:.4g}" for key, value in quantiles.items()) + "."
    ]
    if abs(r) > max(NOTABLE, 3 / math.sqrt(n)):
        findings.append(
            f"Each has a correlation of {r:.2f} with the one before. Draws are independent, so "
            "they may understate runs of long values."
        )
    return Portrait(name, given, figures, given._trend, (*findings, _trend_text(given)))


def as_they_are(given: Recorded) -> Recorded:
    """Without any family."""
    return Recorded(given.values, ended=given.ended) if given.distribution else given


def quantiles_of(given: Recorded, shares: Any) -> Floats:
    places = given._cumulative.searchsorted(np.clip(shares, 1e-12, 1 - 1e-12))
    quantiles: Floats = given._items[places]
    return quantiles


def loads(cycles: Cycles) -> tuple[Floats, Floats]:
    """The edges of periods, in minutes, and the arrivals in each: open cycles by periods."""
    length = cycles.spread if cycles.spread >= DAY else min(60, cycles.minutes / 12)
    length = max(
        length, cycles.spread, cycles.minutes / MOST_PERIODS if cycles.minutes > DAY else 0
    )
    length = cycles.spread * math.ceil(length / cycles.spread) if cycles.spread else length
    count = math.ceil(cycles.minutes / length - 1e-9)
    cycle = np.repeat(np.arange(len(cycles.recorded)), np.diff(cycles.edges))
    places = cycle * count + np.minimum((cycles.times + 1e-6) // length, count - 1).astype(np.int64)
    table = np.bincount(places, minlength=len(cycles.recorded) * count).reshape(-1, count)
    used = np.flatnonzero(table.any(0))
    kept = table[cycles.is_open, used[0] : used[-1] + 1].astype(np.float64)
    return np.arange(used[0], used[-1] + 2) * float(length), kept


def clock(minutes: float, cycle: float) -> str:
    days, rest = divmod(round(minutes), DAY)
    day = f"{WEEKDAYS[days % 7][:3]} " if cycle == 7 * DAY else f"day {days + 1} " * (cycle > DAY)
    return f"{day}{rest // 60:02}:{rest % 60:02}"


def _of_arrivals(name: str, given: Arrivals) -> Portrait:
    cycles, word = given._cycles, given._cycles.word
    sizes, adjusted = cycles.sizes[cycles.is_open], cycles.adjusted
    freedom = max(len(sizes) - int((~cycles.closed).sum()), 1)
    mean, r = float(sizes.mean()), correlation(adjusted)
    dispersion = float(np.nanvar(adjusted)) * len(sizes) / freedom / mean
    figures = {"count": len(sizes), "mean": mean, "sd": float(sizes.std()), "correlation": r}
    figures |= {"least": sizes.min(), "most": sizes.max(), "dispersion": dispersion}
    apart = ", apart from the weekdays' differences," * (cycles.weekdays > 1)
    drawn = f"in blocks of {cycles.block} {word}s" if cycles.block > 1 else f"a {word} at a time"
    findings = [
        f"A {word} has {mean:,.4g} on average, from {sizes.min():,.0f} to {sizes.max():,.0f}."
    ]
    if len(sizes) > 2 * (~cycles.closed).sum():
        findings += [
            f"Their variance{apart} is {dispersion:.2g} times that of Poisson arrivals.",
            f"The correlation with the {word} before is {r:z.2f}, so they are drawn {drawn}.",
            _trend_text(given),
        ]
    edges, table = loads(cycles)
    starts = [clock(edge, cycles.minutes) for edge in edges[:-1]]
    profile = dict(zip(starts, table.mean(0).tolist(), strict=True)) if len(starts) > 1 else {}
    seen = np.unique(cycles.weekday[cycles.recorded]) if cycles.weekdays > 1 else ()
    weekdays = {WEEKDAYS[day]: float(cycles.usual[day]) for day in seen}
    return Portrait(name, given, figures, given._trend, tuple(findings), profile, weekdays)


def _trend_text(given: Input) -> str:
    if (trend := given._trend) is None:
        return "No clear trend."
    return f"There is a trend: they {trend}. If it goes on, add a scenario of {trend.scenario}."


def _fits(given: Recorded) -> tuple[Fit, ...]:
    plain, found = as_they_are(given), []
    every = max(len(given.values) // MOST_JUDGED, 1)
    fitted = _without_zeros(given.values)
    values, ended = fitted[::every], given.ended[::every]
    shares = (np.arange(400) + 0.5) / 400
    for family in FAMILIES:
        with suppress(InputError), np.errstate(all="ignore"):
            distribution = fit(family, fitted, given.ended)
            law = distribution._in_scipy(*(parameters := distribution._values({})))
            likelihood = every * (law.logpdf(values[ended]).sum() + law.logsf(values[~ended]).sum())
            distance = np.abs(law.cdf(quantiles_of(plain, shares)) - shares).max()
            if math.isfinite(likelihood):
                found.append((2 * len(parameters) - 2 * likelihood, family, distribution, distance))
    found.sort(key=lambda entry: entry[0])
    return tuple(Fit(f, d, float(aic - found[0][0]), float(gap)) for aic, f, d, gap in found)


def _without_zeros(values: Floats) -> Floats:
    """A few zeros are short times that were rounded down. They would rule out most families."""
    if values.min() != 0 or (values == 0).mean() > FEW_ZEROS:
        return values
    return np.where(values == 0, values[values > 0].min() / 4, values)


def _spelled(one: Fit) -> str:
    return ", ".join(f"{k} {v:.4g}" for k, v in asdict(one.distribution).items() if v is not None)


def _bar(value: float, among: Mapping[str, float]) -> str:
    return "#" * round(30 * value / max(among.values()))
