"""What goes on in an operation under one design: who is busy when, and where jobs wait."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._modelling import Problem, formulate
from ..stats._streams import Purpose, stream_key
from ._flow import cycle
from ._hours import time_on
from ._parts import ALWAYS, DAY, HOUR, MINUTES, WEEK, Parts
from ._simulation import OperationSimulator

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .._declarations import PointLike
    from ._engine import Trace

TASKS, TASKS_A_RUN, MOST_RUNS = 600_000, 150_000, 50
"""The effort, in tasks simulated: in all, and in the horizon of one run."""


class Wait(NamedTuple):
    """At one task."""

    mean: float
    """Of those who begin it, in the operation's unit."""
    delayed: float
    """The share of those who come to it that do not begin at once."""
    lost: float


class Demand(NamedTuple):
    """Mean numbers of one pool, in each period of the day or the week."""

    on_duty: Floats
    at_work: Floats
    awaited: Floats
    """By waiting tasks for which it is the first choice, while too few of it are free for them."""


@dataclass(frozen=True, eq=False, repr=False)
class Observation:
    """From a few runs of its own. It illustrates a design, and is no test of it."""

    runs: int
    unit: str
    utilization: dict[str, float]
    """By pool: time at work over time on duty."""
    waits: dict[str, Wait]
    """By task, for those that need something."""
    demand: dict[str, Demand]
    period: float
    """The length of one of demand's periods, in minutes."""
    _parts: Parts
    _steps: Any

    def timeline(self) -> "Figure":
        """Some jobs of one run, each with its tasks and waits."""
        from ._pictures import timeline

        return timeline(self._parts, self._steps)

    def staffing(self) -> "Figure":
        """Demand against those on duty, over the day or the week, for the busiest pools."""
        from ._pictures import staffing

        busiest = sorted(self.utilization, key=lambda pool: -self.utilization[pool])
        return staffing({pool: self.demand[pool] for pool in busiest}, self.period)


def observe(problem: Problem, x: "PointLike" = None, *, seed: int = 0) -> Observation:
    """Watch an operation's problem at the design `x`; by default at today's."""
    from ._engine import Engine, Watch

    simulator, layout = getattr(problem, "simulation", None), formulate(problem).layout
    if not isinstance(simulator, OperationSimulator):
        raise InputError(f"{problem.name} is not an operation")
    design, inputs = simulator.design(layout.inputs(layout.encode(x))), simulator.inputs(layout)
    parts, start = simulator.parts, simulator.warm_up
    parts = replace(parts, horizon=min(parts.horizon, TASKS_A_RUN / parts.tasks_a_minute))
    weekly = cycle(parts) == WEEK and start + parts.horizon > DAY
    period, count = (HOUR, round(WEEK / HOUR)) if weekly else (HOUR / 2, round(2 * DAY / HOUR))
    busy = {row.name: Watch("resource", row.name, 0.0, period, count) for row in parts.resources}
    waiting = {task.name: Watch("task", task.name) for task in parts.tasks if task.ways}
    engine = Engine(parts, start, [*busy.values(), *waiting.values()])
    runs = min(math.ceil(TASKS / (parts.tasks_a_minute * (start + parts.horizon))), MOST_RUNS)
    key = stream_key(seed, Purpose.EVALUATION, 2**31)
    traces = [engine.trace(design, [*key, run, 0], inputs) for run in range(runs)]
    cells = np.array([trace.cells for trace in traces])
    clock = _Clock(start, start + parts.horizon, period, count)

    waited = [_awaited(parts, design, trace, clock) for trace in traces]
    numbers = dict(zip((row.name for row in parts.resources), design, strict=True))
    covered = np.where(clock.covered > 0, clock.covered, math.nan)
    demand, utilization = {}, {}
    for pool, rows in parts.pools.items():
        duty = sum(numbers[row.name] * clock.on_duty(row.hours) for row in rows)
        work = sum(cells["total"][:, engine.cells[busy[row.name]]].mean(0) for row in rows)
        awaited = np.mean([one[pool] for one in waited], axis=0)
        demand[pool] = Demand(duty / covered, work / covered, awaited / covered)
        utilization[pool] = float(np.sum(work) / np.sum(duty)) if np.any(duty) else 0.0
    waits = {name: _wait(parts, cells[:, engine.cells[w].start]) for name, w in waiting.items()}
    return Observation(runs, parts.unit, utilization, waits, demand, period, parts, traces[0].steps)


def _wait(parts: Parts, cells: Any) -> Wait:
    entered, served = (max(float(cells[tally].sum()), 1.0) for tally in ("entered", "served"))
    mean = float(cells["total"].sum()) / served / MINUTES[parts.unit]
    delayed = float((cells["entered"] - cells["timely"]).sum()) / entered
    return Wait(mean, delayed, float(cells["lost"].sum()) / entered)


class _Clock:
    """Shares stretches of the horizon out among the periods of a day or a week."""

    def __init__(self, start: float, end: float, period: float, count: int) -> None:
        self.span, self._period, self._count = (start, end), period, count
        self.covered = self.spread(np.array([start]), np.array([end]))

    def spread(self, starts: Floats, ends: Floats, weights: Floats | None = None) -> Floats:
        """The minutes of these stretches that lie in each period, each times its weight."""
        weights = np.ones(len(starts)) if weights is None else weights
        starts, ends = np.clip(starts, *self.span), np.clip(ends, *self.span)
        return self._by(ends, weights) - self._by(starts, weights)

    def _by(self, times: Floats, weights: Floats) -> Floats:
        """The same, for stretches from time 0."""
        whole, rest = np.divmod(times, self._period)
        rounds, place = np.divmod(whole.astype(np.int64), self._count)
        passed = weights.sum() - np.bincount(place, weights, self._count).cumsum()
        minutes: Floats = ((rounds * weights).sum() + passed) * self._period
        return minutes + np.bincount(place, rest * weights, self._count)

    def on_duty(self, hours: Any) -> Floats:
        edges = np.arange(round(WEEK / self._period)) * self._period
        parts = [[(max(a, e), min(b, e + self._period)) for a, b in hours] for e in edges]
        week = [time_on(tuple(p for p in part if p[0] < p[1]), *self.span) for part in parts]
        minutes: Floats = np.reshape(week, (-1, self._count)).sum(0)
        return minutes


def _awaited(parts: Parts, design: Floats, trace: "Trace", clock: _Clock) -> dict[str, Floats]:
    """A waiting task counts for those pools of its first choice that have too few free for it."""
    steps = trace.steps
    until = np.where(np.isnan(steps["began"]), steps["ended"], steps["began"])
    steps, until = steps[until > steps["ready"]], until[until > steps["ready"]]
    awaited = {pool: np.zeros(len(clock.covered)) for pool in parts.pools}
    asking: dict[tuple[str, int, bool], list[int]] = {}
    for number in np.unique(steps["task"]).tolist():
        wanted = Counter[str]()
        for claim in parts.tasks[number].ways[0]:
            wanted[claim.pool] += claim.amount
        for pool, amount in wanted.items():
            asking.setdefault((pool, amount, len(wanted) == 1), []).append(number)
    for (pool, amount, alone), tasks in asking.items():
        own = np.isin(steps["task"], tasks)
        starts, ends = steps["ready"][own], until[own]
        if alone:  # there is nothing else that it could lack
            awaited[pool] += amount * clock.spread(starts, ends)
            continue
        edges, free = _free(parts, pool, design, trace.holds, clock, np.append(starts, ends))
        waiting = _under_way(starts, ends, np.ones(len(starts)), edges[:-1])
        awaited[pool] += clock.spread(edges[:-1], edges[1:], amount * waiting * (free < amount))
    return awaited


def _free(
    parts: Parts, pool: str, design: Floats, holds: Any, clock: _Clock, cuts: Floats
) -> tuple[Floats, Floats]:
    """The edges of stretches, `cuts` among them, and how many of a pool are on duty and idle in
    each. Shifts are followed only from the first cut to the last."""
    rows = {place: row for place, row in enumerate(parts.resources) if row.pool == pool}
    holds = holds[np.isin(holds["resource"], list(rows))]
    cuts = np.clip(cuts, *clock.span)
    weeks = WEEK * np.arange(cuts.min() // WEEK, cuts.max() // WEEK + 1)
    shifts = [np.add.outer(weeks, r.hours).ravel() for r in rows.values() if r.hours != ALWAYS]
    edges = np.unique(np.concatenate([cuts, holds["first"], holds["last"], *shifts]))
    in_week, free = (edges[:-1] + edges[1:]) / 2 % WEEK, np.zeros(len(edges) - 1)
    for place, row in rows.items():
        own = holds[holds["resource"] == place]
        busy = _under_way(own["first"], own["last"], own["amount"].astype(float), edges[:-1])
        on_duty = np.searchsorted(np.ravel(row.hours), in_week, "right") % 2
        free += on_duty * (design[place] - busy)
    return edges, free


def _under_way(starts: Floats, ends: Floats, amounts: Floats, times: Floats) -> Floats:
    """At each of the sorted `times`, the amount of the stretches that have begun and not ended."""
    places = np.searchsorted(times, np.append(starts, ends))
    return np.bincount(places, np.append(amounts, -amounts), len(times) + 1).cumsum()[:-1]
