"""Random operations, beside a plain SimPy reading of the same tables on the same draws."""

import itertools
import math
import os
from collections import Counter
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
import simpy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.special import ndtri

from simopt._inputs import Inputs
from simopt.operations import COLUMNS, Operation
from simopt.operations._engine import GAVE_UP, SERVED, SKIPPED

KEY, DAY = (11, 12), 1440
EXAMPLES = int(os.environ.get("SIMOPT_TEST_OPERATIONS", 80))
HOURS = {
    "": lambda day, hour: True,
    "08:00-16:00": lambda day, hour: 8 <= hour < 16,
    "12:00-24:00": lambda day, hour: hour >= 12,
    "20:00-08:00": lambda day, hour: hour >= 20 or hour < 8,
    "Mon-Fri 04:00-12:00": lambda day, hour: day < 5 and 4 <= hour < 12,
    "Sun-Mon 16:00-04:00": lambda day, hour: (
        (day in (6, 0) and hour >= 16) or (day in (0, 1) and hour < 4)
    ),
}
TICK = 240
"""All those hours begin and end on a multiple of this."""
TIMES = ["0", "30", "60", "240", "exponential(50)", "uniform(10, 200)", "lognormal(40, 30)"]
SERVE, GIVE_UP = 2, 3
"""SimPy's priorities: both come after all else that happens at an instant."""


def is_on(hours, time):
    return HOURS[hours](time // DAY % 7, time % DAY // 60)


def stream(position, source):
    counter = np.array([position, 0, source, 0], np.uint64)
    return np.random.Generator(np.random.Philox(counter=counter, key=np.array(KEY, np.uint64)))


def draw(text, rng):
    family, _, numbers = text.partition("(")
    if not numbers:
        return Fraction(text)
    a, *b = map(float, numbers[:-1].split(","))
    u = rng.random()
    if family == "lognormal":
        variance = math.log(1 + (b[0] / a) ** 2)
        return Fraction(a * math.exp(math.sqrt(variance) * ndtri(u) - variance / 2))
    return Fraction(-a * math.log(1 - u) if family == "exponential" else a + (b[0] - a) * u)


def ways(needs):
    options = []
    for need in filter(None, needs.split(", ")):
        need, _, until = need.partition(" until ")
        options.append([(o.split()[-1], 2 if " " in o else 1, until) for o in need.split(" or ")])
    return list(itertools.product(*options)) if options else []


class Reading:
    """It keeps time in fractions, so that events which coincide do so exactly."""

    def __init__(self, tables, start, end, closing):
        self.env, self.tables, self.span = simpy.Environment(Fraction(0)), tables, (start, end)
        self.waiting, self.jobs, self.holds, self.events = [], [], [], {}
        self.busy = Counter()
        for place, row in enumerate(tables["arrivals"]):
            self.env.process(self.source(place, row, closing))
        self.env.process(self.clock())

    def later(self, delay, priority, action):
        event = simpy.Event(self.env)
        event._ok, event._value = True, None
        event.callbacks.append(lambda _: action())
        self.env.schedule(event, priority, delay)

    def clock(self):
        while True:
            yield self.env.timeout(TICK)
            self.later(0, SERVE, self.serve)

    def after(self, time, work, pace):
        """When `work` is done, at a pace that changes only on ticks."""
        while True:
            speed, tick = pace(time), (time // TICK + 1) * TICK
            if speed and work <= speed * (tick - time):
                return time + work / speed
            time, work = tick, work - speed * (tick - time)

    def source(self, place, row, closing):
        rng, time = stream(0, place), Fraction(0)
        for number in itertools.count():
            if row["per_hour"]:
                gap = draw(f"exponential({60 / float(row['per_hour'])})", rng)
            else:
                gap = draw(row["every"], rng) if number else 0
            time = self.after(time, gap, lambda t: int(is_on(row["hours"], t)))
            while not is_on(row["hours"], time):
                time += TICK
            if time >= closing:
                return
            yield self.env.timeout(time - self.env.now)
            job = SimpleNamespace(row=row, id=(place, number), arrival=time, lost=False, end=None)
            own = [pair for pair in enumerate(self.tables["tasks"]) if pair[1]["job"] == row["job"]]
            job.ended = {task["task"]: self.env.event() for _, task in own}
            job.holds = []
            self.jobs.append(job)
            luck = stream(number << 32, (1 << 32) + place)
            for position, task in own:
                work = patience = None
                if not task["chance"] or luck.random() < float(task["chance"]):
                    work = draw(task["time"], luck)
                    patience = draw(task["patience"], luck) if task["patience"] else None
                self.env.process(self.step(job, position, task, work, patience))

    def step(self, job, position, task, work, patience):
        env, name = self.env, task["task"]
        yield env.all_of([job.ended[other] for other in task["after"].split(", ") if other])
        if job.lost:
            return
        event = self.events[(*job.id, position)] = SimpleNamespace(
            job=job, name=name, ready=env.now, began=None, ended=None, outcome=SKIPPED
        )
        if work is not None:
            event.outcome = pace = None
            if task["needs"]:
                event.granted, event.ways = env.event(), ways(task["needs"])
                event.order = (job.row["priority"], env.now, job.arrival, job.id, position)
                self.waiting.append(event)
                self.later(0, SERVE, self.serve)
                if patience is not None:
                    self.later(patience, GIVE_UP, lambda: self.give_up(event))
                pace = yield event.granted
            event.began = env.now
            yield env.timeout(self.after(env.now, work, pace) - env.now if pace else work)
            if job.lost:
                return
            event.outcome = SERVED
        event.ended = env.now
        job.ended[name].succeed()
        job.end = env.now if all(e.triggered for e in job.ended.values()) else None
        self.free(job)

    def rows(self, pool):
        return [row for row in self.tables["resources"] if row["pool"] == pool]

    def idle(self, row):
        return (row["most"] - self.busy[row["resource"]]) * is_on(row["hours"], self.env.now)

    def serve(self):
        free = self.free_by_pool()
        for event in sorted(self.waiting, key=lambda event: event.order):
            for way in event.ways:
                wanted = Counter(pool for pool, amount, _ in way for _ in range(amount))
                if all(free[pool] >= amount for pool, amount in wanted.items()):
                    self.waiting = [other for other in self.waiting if other is not event]
                    paces = [self.take(event, *claim) for claim in way]
                    event.granted.succeed(next(filter(None, paces), None))
                    free = self.free_by_pool()
                    break

    def free_by_pool(self):
        pools = {row["pool"] for row in self.tables["resources"]}
        return {pool: sum(map(self.idle, self.rows(pool))) for pool in pools}

    def take(self, event, pool, amount, until):
        rows = self.rows(pool)
        while amount and not rows[0]["team"]:
            row = max(rows, key=lambda row: Fraction(self.idle(row), row["most"] or 1))
            amount -= (taken := min(amount, self.idle(row)))
            self.hold(event, row, taken, until)
        if rows[0]["team"]:
            for row in rows:
                self.hold(event, row, row["most"], until)
            return lambda time: sum(row["most"] * is_on(row["hours"], time) for row in rows)
        return None

    def hold(self, event, row, amount, until):
        self.busy[row["resource"]] += amount
        tasks = {event.name, until or event.name}
        hold = SimpleNamespace(row=row, amount=amount, tasks=tasks)
        hold.since, hold.until = self.env.now, None
        self.holds.append(hold)
        event.job.holds.append(hold)

    def free(self, job):
        for hold in job.holds:
            over = job.lost or all(job.ended[task].triggered for task in hold.tasks)
            if over and hold.until is None:
                hold.until = self.env.now
                self.busy[hold.row["resource"]] -= hold.amount
        self.later(0, GIVE_UP + 1 if job.lost else SERVE, self.serve)

    def give_up(self, event):
        if any(other is event for other in self.waiting):
            job, job.lost = event.job, True
            self.waiting = [other for other in self.waiting if other.job is not job]
            for other in self.events.values():
                if other.job is job and other.ended is None:
                    other.ended, other.outcome = self.env.now, GAVE_UP
            self.free(job)

    def measured(self):
        return [job for job in self.jobs if self.span[0] <= job.arrival < self.span[1]]

    def utilization(self, row):
        def on_duty(start, end):
            ticks = range(int(start // TICK) * TICK, math.ceil(end), TICK)
            return sum(
                max(min(end, t + TICK) - max(start, t), 0) * is_on(row["hours"], t) for t in ticks
            )

        busy, (first, last) = 0, self.span
        for hold in (hold for hold in self.holds if hold.row is row):
            start, end = (
                max(hold.since, first),
                min(last if hold.until is None else hold.until, last),
            )
            busy += hold.amount * (on_duty(start, end) if row["team"] else max(end - start, 0))
        duty = row["most"] * on_duty(first, last)
        return busy / duty if duty else 0


@st.composite
def tables(draw):
    def pick(options):
        return draw(st.sampled_from(options))

    resources, pools = [], {f"p{k}": pick(["", "", "yes"]) for k in range(pick([1, 2, 3]))}
    for pool, team in pools.items():
        for k in range(pick([1, 1, 2, 3])):
            most = pick([2, 3, 5] if k == 0 else [0, 1, 2])
            row = {"resource": f"{pool} s{k}", "cost": 1, "least": most, "most": most}
            resources.append(row | {"pool": pool, "team": team, "hours": pick(list(HOURS))})
    arrivals, tasks = [], []
    for job in ["a", "b"][: pick([1, 2])]:
        for _ in range(pick([1, 2])):
            every = pick(["", "", "120", "240", "uniform(30, 300)"])
            row = {"job": job, "every": every, "per_hour": "" if every else pick(["0.3", "0.8"])}
            arrivals.append(row | {"hours": pick(list(HOURS)), "priority": pick("12")})
        names = [f"{job}{k}" for k in range(pick([1, 2, 3, 4]))]
        for place, name in enumerate(names):
            needs, has_team = [], False
            for _ in range(pick([0, 1, 1, 2])):
                options = draw(st.permutations(list(pools)))[: pick([1, 1, 2])]
                teams = any(pools[pool] for pool in options)
                need = " or ".join(("" if pools[p] else pick(["", "", "2 "])) + p for p in options)
                until = "" if teams else pick(["", *names[place:]])
                needs += [] if teams and has_team else [need + f" until {until}" * bool(until)]
                has_team |= teams
            after = ", ".join(other for other in names[:place] if draw(st.booleans()))
            task = {"job": job, "task": name, "after": after, "needs": ", ".join(needs)}
            task |= {"time": pick(TIMES), "chance": pick(["", "", "0.5"])}
            tasks.append(task | {"patience": pick(["", "", "0", "60", "exponential(200)"])})
    limits = [{"measure": "wait", "of": task["task"], "at_most": 1} for task in tasks]
    limits += [{"measure": m, "of": "a", "at_most": 0.5} for m in ("lost", "time", "done")]
    values = {"unit": "min", "horizon": 2 * DAY, "warm_up": pick([0, TICK])}
    chosen = [{"setting": name, "value": value} for name, value in values.items()]
    return dict(zip(COLUMNS, (chosen, resources, arrivals, tasks, limits), strict=True))


def running(reading):
    return any(e.began is not None and e.ended is None for e in reading.events.values())


def counted(times, came):
    """Where twenty came and none was served, one counts as waiting for the whole horizon."""
    return times or [2 * DAY] * (len(came) >= 20)


def same(ours, theirs):
    return math.isnan(ours) if theirs is None else ours == pytest.approx(float(theirs), abs=1e-6)


@settings(max_examples=EXAMPLES)
@given(tables())
def test_the_same_events_and_nothing_lost(tables):
    operation = Operation(tables)
    assume(not operation.mistakes)
    simulator = operation.problem().simulation
    design, words = simulator.design({}), [*KEY, 0, 0]
    trace = simulator._engine.trace(design, words, Inputs())
    span = simulator._engine._encoding.model.span[0]
    reading = Reading(tables, *(int(span[name]) for name in ("start", "end")), span["closing"])
    reading.env.run(span["end"] + 1)
    while reading.env.now < span["deadline"]:
        if not (stranded := [j for j in reading.measured() if j.end is None and not j.lost]):
            break
        latest = max(hold.until or hold.since for hold in reading.holds) if reading.holds else 0
        if not running(reading) and reading.env.now > max(latest, span["closing"]) + 8 * DAY:
            break
        reading.env.run(min(reading.env.now + DAY / 2, span["deadline"]))

    measured = {job.id for job in reading.measured()}
    steps = [step for step in trace.steps if (step["source"], step["number"]) in measured]
    ours = {(step["source"], step["number"], step["task"]): step for step in steps}
    theirs = {key: event for key, event in reading.events.items() if key[:2] in measured}
    assert len(ours) == len(steps)
    assert ours.keys() == theirs.keys()
    for key, event in theirs.items():
        assert same(ours[key]["ready"], event.ready)
        assert same(ours[key]["began"], event.began)
        if event.ended is not None:
            assert same(ours[key]["ended"], event.ended)
            assert ours[key]["outcome"] == event.outcome

    outputs = simulator.responses(design[None], words, 1, Inputs())
    found = {name: values.item() for name, values in outputs.items()}
    for row in tables["resources"]:
        assert same(found[f"{row['resource']} utilization"], reading.utilization(row))
    own = [job for job in reading.measured() if job.row["job"] == "a"]
    assert found["a arrivals"] == len(own)
    assert found["number of a lost"] == sum(job.end is None for job in own)
    ends = [job.end for job in reading.jobs if job.row["job"] == "a" and job.end is not None]
    assert found["a done"] == sum((span["start"] or -1) < end <= span["end"] for end in ends)
    if stranded:
        assert found["work piling up"] > 0
        return
    times = [job.end - job.arrival for job in own if not job.lost]
    assert same(found["total time of a"], sum(counted(times, own)))
    for task in (task["task"] for task in tables["tasks"]):
        came = [e for e in theirs.values() if e.name == task and e.outcome != SKIPPED]
        waits = counted([e.began - e.ready for e in came if e.began is not None], came)
        assert found[f"began {task}"] == len(waits)
        assert same(found[f"total wait for {task}"], sum(waits))
