"""An operation as a simulator: from designs to the loop, and from its tallies to responses."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError, unknown
from .._declarations import Layout
from .._inputs import Inputs
from .._simulators import Outputs, Piece, Request, Simulator
from ._description import facts_of, paragraphs_of
from ._flow import longest_job
from ._flow_picture import flow_svg
from ._hours import in_period, time_on
from ._measures import MEASURES, Gauge, jobs_of
from ._parts import DAY, MINUTES, MOST_TASKS_A_RUN, WEEK, Parts, Resource

if TYPE_CHECKING:
    from ._engine import Engine, Watch

REVISION = 1
"""Raise it when the loop's numbers change, so that stored replications are not taken for new."""
BACKLOG = "work piling up"
"""The share of jobs that never end, plus that by which a queue grew that never settled."""
MANY = 20
SCENARIOS_KEPT, MOST_GROWTH = 8, 4
Factors = tuple[float, ...]
NO_INPUTS = Inputs()
MOST_CELLS = 1_000_000
"""Tallies held at once, which is 48 MB."""


@dataclass(frozen=True, eq=False)
class OperationSimulator(Simulator):
    parts: Parts
    warm_up: float
    pooled: tuple[Gauge, ...]
    """Each gives the responses above and below its line."""
    by_run: tuple[Gauge, ...] = ()
    """Each gives its value in one run."""
    backlog: bool = False
    """Whether work may pile up, so that there is a response for it."""

    releases_gil = True

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def _identity(self) -> Any:
        """All that decides a replication's outputs, which costs, ranges and levels do not."""
        parts, chosen = self.parts, self.parts.open_rows
        rows = [
            (row.name, row.hours, row.pool, row.team, None if row in chosen else row.most)
            for row in parts.resources
        ]
        run = parts.unit, parts.horizon, self.warm_up
        return REVISION, run, rows, parts.sources, parts.tasks, self.pooled, self.by_run

    @cached_property
    def _watches(self) -> dict[Gauge, list["Watch"]]:
        from ._engine import Watch

        watches = {}
        for gauge in (*self.pooled, *self.by_run):
            kind = MEASURES[gauge.measure].of
            names = [r.name for r in self.members(gauge.of)] if kind == "resource" else [gauge.of]
            period = DAY / gauge.periods, gauge.periods
            watches[gauge] = [Watch(kind, name, gauge.within, *period) for name in names]
        return watches

    @cached_property
    def _engine(self) -> "Engine":
        from ._engine import Engine

        watches = [watch for own in self._watches.values() for watch in own]
        return Engine(self.parts, self.warm_up, watches)

    @cached_property
    def _busier(self) -> Callable[[Factors], "OperationSimulator"]:
        """Gives the same operation with its jobs' rates multiplied."""

        @lru_cache(maxsize=SCENARIOS_KEPT)
        def busier(factors: Factors) -> OperationSimulator:
            parts = self.parts.scaled(dict(zip(self.parts.rates.values(), factors, strict=True)))
            size = parts.tasks_a_minute * (self.warm_up + parts.horizon)
            if min(factors) <= 0 or size > MOST_GROWTH * MOST_TASKS_A_RUN:
                raise InputError(f"rates cannot be multiplied by {', '.join(map(str, factors))}")
            return replace(self, parts=parts)

        return busier

    @cached_property
    def _rates(self) -> list[str]:
        return list(self.parts.rates)

    @cached_property
    def _cells(self) -> dict[Gauge, list[int]]:
        places = self._engine.cells
        return {g: [places[w].start + g.period for w in own] for g, own in self._watches.items()}

    @cached_property
    def _duty(self) -> dict[Gauge, Floats]:
        """For each utilization, the minutes that one of each resource adds to its time on duty."""
        places = {row.name: place for place, row in enumerate(self.parts.resources)}
        duty, span = {}, (self.warm_up, self.warm_up + self.parts.horizon)
        for gauge in (gauge for gauge in self._watches if gauge.measure == "utilization"):
            duty[gauge] = np.zeros(len(places))
            for row in self.members(gauge.of):
                duty[gauge][places[row.name]] = time_on(in_period(row.hours, *gauge.hours), *span)
        return duty

    def members(self, name: str) -> list[Resource]:
        """The rows of a pool, or the one row of that name."""
        rows = self.parts.resources
        return [row for row in rows if row.pool == name] or [r for r in rows if r.name == name]

    def design(self, x: Mapping[str, Any]) -> Floats:
        """The number of each resource."""
        return np.array([x.get(row.name, row.most) for row in self.parts.resources], np.float64)

    def _event_size(self, response: str) -> float:
        """At worst a whole run goes wrong: no job counts, or each waits as long as a job takes."""
        parts = self.parts
        if response not in self._names or not parts.is_random:
            return 0.0 if response in self._names else math.inf
        gauge, tally = self._names[response]
        if gauge.measure == "utilization":
            return 1.0
        kinds = jobs_of(parts, gauge.measure, gauge.of)
        hours = self.warm_up, self.warm_up + parts.horizon
        jobs = sum(
            source.per_week
            * time_on(in_period(source.hours, *gauge.hours), *hours)
            / time_on(source.hours, 0, WEEK)
            for source in parts.sources
            if source.job in kinds
        )
        jobs *= math.prod(task.chance for task in parts.tasks if task.name == gauge.of)
        return jobs * longest_job(parts) / MINUTES[parts.unit] if tally == "total" else jobs

    def flow(self) -> str:
        """As an SVG picture."""
        return flow_svg(self.parts)

    def facts(self) -> dict[str, Any]:
        """Its tasks and loads, ready for JSON."""
        return facts_of(self.parts) | {"warm_up": self.warm_up / MINUTES[self.parts.unit]}

    def paragraphs(self) -> list[str]:
        """The same, for a terminal."""
        return paragraphs_of(self.parts)

    def inputs(self, layout: Layout) -> Inputs:
        """The records, in the world that the layout is in."""
        inputs = layout.records or NO_INPUTS
        if list(inputs) != self._input_names:
            raise InputError(f"this operation's inputs must be {self._input_names}, in that order")
        return inputs

    @cached_property
    def _input_names(self) -> list[str]:
        return self.parts.inputs

    def prepare(self, layout: Layout, gradients: bool = False) -> None:
        self._engine.run(self.design({})[None], (0, 0, 0, 0), 0, self.inputs(layout))

    def simulate(self, request: Request) -> Outputs:
        points = [request.layout.inputs(codes) for codes in request.points]
        factors = {tuple(x.get(name, 1.0) for name in self._rates) for x in points}
        if len(factors) > 1:
            pieces = (Piece([row], 0, request.n) for row in range(len(points)))
            each = [self.simulate(request.part(piece)) for piece in pieces]
            return {name: np.concatenate([one[name] for one in each]) for name in each[0]}
        simulator = next((self._busier(own) for own in factors if set(own) - {1.0}), self)
        designs = np.array([self.design(x) for x in points]).reshape(-1, len(self.parts.resources))
        wanted = None if request.others else set(request.responses)
        words = [*request.key, request.first, *request.salts()]
        inputs = self.inputs(request.layout)
        outputs = simulator.responses(designs, words, request.n, inputs, wanted)
        for name in request.responses:
            if name not in outputs:
                raise unknown("response", name, [*self._names, *[BACKLOG] * self.backlog])
        return outputs

    def responses(
        self,
        designs: Floats,
        words: Sequence[int],
        n: int,
        inputs: Inputs,
        wanted: set[str] | None = None,
    ) -> Outputs:
        """By name, design and replication. `words` is the address that `Engine.run` takes."""
        key0, key1, first, *salts = words
        outputs: Outputs = {}
        waiting = [Piece(list(range(len(designs))), 0, n)]
        while waiting:
            piece = waiting.pop()
            if piece.size > 1 and piece.size * self._engine.size > MOST_CELLS:
                piece, rest = piece.split(max(MOST_CELLS // self._engine.size, 1))
                waiting += rest
            address = [key0, key1, first + piece.offset, *(salts[row] for row in piece.rows)]
            cells = self._engine.run(designs[piece.rows], address, piece.n, inputs)
            measured = self._measured(designs[piece.rows], cells, wanted)
            if piece.size == len(designs) * n:
                return measured
            for name, values in measured.items():
                whole = outputs.setdefault(name, np.empty((len(designs), n)))
                whole[piece.rows, piece.offset : piece.offset + piece.n] = values
        return outputs

    @cached_property
    def _names(self) -> dict[str, tuple[Gauge, str]]:
        """Each response's gauge, and its tally; no tally for the gauge's value in a run."""
        names = {gauge.in_a_run: (gauge, "") for gauge in self.by_run}
        for gauge in self.pooled:
            measure = MEASURES[gauge.measure]
            for tally, name in filter(None, (measure.above, measure.below)):
                names[gauge.name(name)] = gauge, tally
        return names

    def _measured(self, designs: Floats, cells: Any, wanted: set[str] | None) -> Outputs:
        # Where many came and none was served, a wait of 0 over 0 must not pass for a short one.
        shut = (cells["served"] == 0) & (cells["entered"] >= MANY)
        shut[:, :, 0] = False
        cells["served"][shut], cells["total"][shut] = 1, self.parts.horizon

        def total(gauge: Gauge, tally: str) -> Floats:
            values: Floats = cells[tally][:, :, self._cells[gauge]].sum(-1)
            if gauge.measure == "utilization":
                return _over(values, (designs @ self._duty[gauge])[:, None], 0.0)
            return values / MINUTES[self.parts.unit] if tally == "total" else values

        outputs = {}
        for name, (gauge, tally) in self._names.items():
            if wanted is None or name in wanted:
                measure = MEASURES[gauge.measure]
                outputs[name] = total(gauge, tally or measure.above[0])
                if not tally and measure.below:
                    below = total(gauge, measure.below[0])
                    outputs[name] = _over(outputs[name], below, measure.without_jobs)
        if self.backlog and (wanted is None or BACKLOG in wanted):
            piles = cells[:, :, 0]
            outputs[BACKLOG] = piles["total"] + _over(piles["lost"], piles["entered"], 0.0)
        return outputs


def _over(above: Floats, below: Floats, otherwise: float) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.full(above.shape, otherwise), where=below > 0)
    return ratio
