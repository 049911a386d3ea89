"""An operation as a `Problem`, made from the same public names as anyone's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from .._declarations import Integer, MeanConstraint, ProbabilityConstraint, Uncontrollable
from .._display.text import SHARE
from .._inputs import Inputs
from .._modelling import Problem
from ._flow import cycle, working_late
from ._measures import MEASURES, Gauge, gauges, spoken
from ._parts import MINUTES, WEEK, Limit, Parts
from ._simulation import BACKLOG, OperationSimulator

KEEPING_UP = ProbabilityConstraint(BACKLOG, at_most=0, probability=0.9)
BUDGET_PER_VARIABLE, BUDGET_TASKS, LEAST_BUDGET = 1500, 60_000_000, 600
"""A solve begins with so many replications, or as many as simulate so many tasks: some seconds."""
UNTIL = 0.02

Condition = MeanConstraint | ProbabilityConstraint


@dataclass(frozen=True)
class Cost:
    each: Mapping[str, float]
    fixed: float

    def __call__(self, x: Mapping[str, Any]) -> float:
        return float(self.fixed + sum(cost * x[name] for name, cost in self.each.items()))


def conditions(parts: Parts, warm_up: float) -> tuple[OperationSimulator, list[Condition]]:
    """The simulation, and the limits on its responses."""
    limited = [(limit, gauge) for limit in parts.limits for gauge in gauges(parts, limit, warm_up)]
    pooled = [gauge for limit, gauge in limited if limit.runs is None]
    pooled += [_overall(limit) for limit in parts.limits if limit.observed is not None]
    pooled += [Gauge("utilization", row.name) for row in parts.resources]
    pooled += [Gauge("utilization", pool) for pool in parts.pools]
    by_run = [gauge for limit, gauge in limited if limit.runs is not None]
    simulator = OperationSimulator(
        parts,
        warm_up,
        tuple(dict.fromkeys(pooled)),
        tuple(dict.fromkeys(by_run)),
        _may_pile_up(parts, warm_up),
    )
    limits = [_condition(parts, limit, gauge) for limit, gauge in limited]
    if simulator.backlog:
        limits.append(KEEPING_UP)
    return simulator, list(dict.fromkeys(limits))


def _overall(limit: Limit) -> Gauge:
    return Gauge(limit.measure, limit.of, limit.within)


def _in_unit(parts: Parts, limit: Limit, value: float) -> float:
    is_time = MEASURES[limit.measure].level == "time"
    return float(f"{value / MINUTES[parts.unit]:.14g}") if is_time else value


def _condition(parts: Parts, limit: Limit, gauge: Gauge) -> Condition:
    level = _in_unit(parts, limit, limit.level)
    most, least = (level, None) if limit.ceiling else (None, level)
    if limit.runs is None:
        return MeanConstraint(gauge.pooled(), at_most=most, at_least=least)
    return ProbabilityConstraint(
        gauge.in_a_run, at_most=most, at_least=least, probability=limit.runs
    )


def _may_pile_up(parts: Parts, warm_up: float) -> bool:
    """Whether jobs may wait without end: in the long run, for each other, or for nobody."""
    pools = parts.pools
    patient = [task for task in parts.tasks if task.ways and task.patience is None]
    holding = any(claim.until for task in parts.tasks for way in task.ways for claim in way)
    always_met = all(
        any(
            len(way) == 1 and any(row.least >= way[0].amount for row in pools[way[0].pool])
            for way in task.ways
        )
        for task in patient
    )
    return bool(patient) and (warm_up > 0 or holding or not always_met)


def problem_of(parts: Parts, name: str, inputs: Inputs, warm_up: float, *notes: str) -> Problem:
    simulator, limits = conditions(parts, warm_up)
    chosen = parts.open_rows
    known_today = all(row.today is not None for row in chosen)
    if not known_today and any(row.today is not None for row in chosen):
        blank = ", ".join(row.name for row in chosen if row.today is None)
        notes += (f"There is no saving, as today is blank for {blank}.",)
    needed = {claim.pool for task in parts.tasks for way in task.ways for claim in way}
    if idle := [pool for pool in parts.pools if pool not in needed]:
        notes += (f"No task needs {', '.join(idle)}.",)
    if late := working_late(parts):
        notes += (
            f"Tasks are long beside the shifts of {', '.join(late)}. One that is begun is finished "
            "after hours, at no cost. A limit on utilization keeps that overtime down.",
        )
    if parts.horizon < WEEK == cycle(parts):
        notes += ("The days of the week differ, and this horizon does not cover them all.",)
    start = "after the warm-up" if warm_up else "from an empty start on a Monday at 00:00"
    if parts.warm_up:
        start = f"after a warm-up of {spoken(warm_up)}"
    affordable = round(BUDGET_TASKS / (parts.tasks_a_minute * (warm_up + parts.horizon)), -2)
    observed = {
        _overall(limit).pooled(): _in_unit(parts, limit, limit.observed)
        for limit in parts.limits
        if limit.observed is not None
    }
    return Problem(
        simulator,
        {r.name: Integer(r.least, r.most, r.today if known_today else None) for r in chosen},
        minimize=Cost(
            {row.name: row.cost for row in chosen},
            sum(row.cost * row.most for row in parts.resources if row not in chosen),
        ),
        constraints=limits,
        budget=max(min(BUDGET_PER_VARIABLE * len(chosen), int(affordable)), LEAST_BUDGET),
        until=UNTIL,
        name=name,
        inputs=inputs or None,
        uncontrollable=dict.fromkeys(parts.rates, Uncontrollable(1.0)),
        assumptions="\n".join(
            [f"A run measures the jobs that arrive in {spoken(parts.horizon)}, {start}.", *notes]
        ),
        utilization={row.name: Gauge("utilization", row.name).name() for row in chosen},
        observed=observed or None,
        units=_units(simulator),
        labels=_labels(simulator),
    )


def _labels(simulator: OperationSimulator) -> dict[str, str]:
    labels = {gauge.name(): gauge.name() for gauge in simulator.pooled}
    labels[KEEPING_UP.name] = f"no work piles up in {KEEPING_UP.probability:.0%} of runs"
    return labels | {gauge.in_a_run: gauge.name() for gauge in simulator.by_run}


def _units(simulator: OperationSimulator) -> dict[str, str]:
    unit, units = simulator.parts.unit, {BACKLOG: SHARE}
    for gauge in (*simulator.pooled, *simulator.by_run):
        measure = MEASURES[gauge.measure]
        if measure.level == "time":
            units |= dict.fromkeys(
                (gauge.name(), gauge.in_a_run, gauge.name(measure.above[1])), unit
            )
        elif measure.level == "share":
            units |= dict.fromkeys((gauge.name(), gauge.in_a_run), SHARE)
    return units
