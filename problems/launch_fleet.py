"""Size a reusable launch fleet and its maintenance crews (after Joshi, Unal, White and Morris).

Each launch slot takes the vehicle that is ready first. After its mission all subsystems work on
it in parallel, each crew serving vehicles in order of landing. Minimize 100·vehicles + all crew,
with a mean delay of at most 48 hours and at least 140 successful missions.
"""

import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, gamma, jit, poisson_table, uniform

from ._instances import Instance
from ._made_up_subsystems import made_up_subsystems, made_up_variables
from ._parameters import require_count, require_nonnegative, require_positive, require_probability
from ._subsystems import MOST_CREW, SUBSYSTEMS, Subsystem, read_subsystems

OUR_TABLE = (
    "NASA's model and data are not public. The objective, the constraints and the nine subsystems "
    "follow the 1996 paper; the maintenance process and its table are this project's assumptions."
)
OWN_TABLE = (
    "The subsystems are those of the table given. The maintenance process is this project's "
    "assumption, not NASA's model, which is not public."
)
MADE_UP_TABLE = "The subsystems are made up, and the maintenance process is this project's own."
BEST_KNOWN = (2, 9, 15, 14, 6, 5, 5, 6, 4, 7)
USUAL_CREW, CREW_LIMIT, VEHICLE_LIMIT, MOST_VEHICLES = 20, 30, 6, 100_000
STARTING_LOAD = 0.75
"""The share of the time between slots in which a starting crew finishes a heavy job."""
BUDGET_PER_VARIABLE = 500
DELAY, MISSIONS, UTILIZATION = 0, 1, 2  # positions in `out`


@jit
def draw(parameters: Any, rng: Any, drawn: Any) -> None:
    """For each slot in turn: every subsystem's hours of work, then the mission's luck."""
    table, fault_counts, slots = parameters[:3]
    subsystems = len(table)
    for slot in range(slots):
        row = drawn[slot * (subsystems + 1) :]
        for k in range(subsystems):
            faults = discrete(rng[k], fault_counts[k])
            row[k] = table[k, 0] + table[k, 1] * gamma(rng[k], faults)
        row[subsystems] = uniform(rng[subsystems])


@jit
def replicate(x: Any, parameters: Any, drawn: Any, out: Any) -> None:
    table, _, slots, spacing, horizon, away, integration, shift, success = parameters
    vehicles, subsystems = int(x[0]), len(table)
    ready, crew_free, busy = np.zeros(vehicles), np.zeros(subsystems), np.zeros(subsystems)
    lateness, missions, done = 0.0, 0, 0.0
    for slot in range(slots):
        vehicle = slot % vehicles  # crews keep the order of landing, so vehicles take turns
        launch = max(slot * spacing, ready[vehicle])
        lateness += launch - slot * spacing
        row = drawn[slot * (subsystems + 1) :]
        missions += row[subsystems] < success and launch < horizon
        done = 0.0
        for k in range(subsystems):
            hours = row[k] / (x[1 + k] * shift)
            busy[k] += hours
            crew_free[k] = max(crew_free[k], launch + away) + hours
            done = max(done, crew_free[k])
        ready[vehicle] = done + integration
    out[DELAY] = lateness / slots
    out[MISSIONS] = missions
    for k in range(subsystems):
        out[UTILIZATION + k] = busy[k] / max(slots * spacing, done - away)


def problem(
    subsystems: str | os.PathLike[str] | None = None,
    slots: int = 150,
    slot_hours: float = 292.0,
    horizon_hours: float = 43_800.0,
    mission_hours: float = 168.0,
    safing_hours: float = 24.0,
    integration_hours: float = 72.0,
    shift_hours: float = 16.0,
    success_probability: float = 0.97,
    delay_limit: float = 48.0,
    missions_target: float = 140.0,
    risk: float = 0.05,
    vehicle_cost: float = 100.0,
    crew_cost: float = 1.0,
    min_vehicles: int = 1,
    max_vehicles: int | None = None,
    max_crew: int | None = None,
    size: int | None = None,
    instance: int | None = None,
) -> simopt.Problem:
    """Build the problem.

    Args:
        subsystems: A CSV, TSV or xlsx table with the columns subsystem, scheduled_hours,
            faults_per_mission and hours_per_fault, and optionally min_crew, max_crew and cost.
        slots: How many launches are scheduled.
        slot_hours: The time from one slot to the next.
        horizon_hours: Only launches before this count as missions.
        mission_hours: The time from launch to landing.
        safing_hours: The time from landing to the start of work.
        integration_hours: The time from the end of work until the vehicle is ready.
        shift_hours: The hours of each day in which crews work.
        success_probability: The chance that a mission succeeds.
        delay_limit: The limit on the mean lateness of a launch, in hours.
        missions_target: The least mean number of successful missions.
        risk: The accepted chance of calling a design feasible that breaks a limit.
        vehicle_cost: The cost of a vehicle.
        crew_cost: The cost of a person, where the table gives none.
        min_vehicles: The smallest fleet.
        max_vehicles: The largest fleet; by default 6, or more where the work calls for it.
        max_crew: The largest crew, where the table gives none; by default 30, or more likewise.
        size: Use a made-up table with this many variables, from 3 to 60: the fleet and the crews.
        instance: Chooses the made-up table, with its box and its start.
    """
    given = tuple(locals().values())
    require_count(slots=slots)
    require_positive(slot_hours=slot_hours, horizon_hours=horizon_hours, shift_hours=shift_hours)
    require_nonnegative(mission_hours=mission_hours, safing_hours=safing_hours)
    require_nonnegative(integration_hours=integration_hours, delay_limit=delay_limit)
    require_nonnegative(missions_target=missions_target)
    require_nonnegative(vehicle_cost=vehicle_cost, crew_cost=crew_cost)
    require_probability(success_probability=success_probability)
    require_count(1, MOST_VEHICLES, min_vehicles=min_vehicles)
    if max_vehicles is not None:
        require_count(min_vehicles, MOST_VEHICLES, max_vehicles=max_vehicles)
    if max_crew is not None:
        require_count(1, MOST_CREW, max_crew=max_crew)
    if shift_hours > 24:
        raise simopt.InputError(f"shift_hours must be at most 24, not {shift_hours}")
    made = None
    if size is None and instance is None:
        rows = SUBSYSTEMS if subsystems is None else read_subsystems(subsystems)
    elif (subsystems, min_vehicles, max_vehicles, max_crew) == (None, 1, None, None):
        size = 1 + len(SUBSYSTEMS) if size is None else size
        made = Instance("launch_fleet", size, 0 if instance is None else instance)
        rows = made_up_subsystems(made)
    else:
        raise simopt.InputError(
            "size and instance make up a table and its ranges, so they cannot be given with "
            "subsystems, min_vehicles, max_vehicles or max_crew"
        )

    away, shift = mission_hours + safing_hours, shift_hours / 24
    crews = _crews(rows, shift * slot_hours, max_crew)
    repair = max(row.work(2) / (shift * (crews[row.name].start or 1)) for row in rows)
    fleet = _fleet((away + repair + integration_hours) / slot_hours, min_vehicles, max_vehicles)
    if made:
        fleet, crews = made_up_variables(made, rows, shift * slot_hours)
    costs = {"vehicles": vehicle_cost}
    costs |= {row.name: crew_cost if row.cost is None else row.cost for row in rows}
    utilization = {row.name: f"{row.name} utilization" for row in rows}
    schedule = (slot_hours, horizon_hours, away, integration_hours, shift, success_probability)
    process = (
        f"{slots:,} launch slots, {slot_hours:g} h apart, in {horizon_hours:,g} h. A mission takes "
        f"{mission_hours:g} h and succeeds with probability {success_probability:g}; safing takes "
        f"{safing_hours:g} h and integration {integration_hours:g} h. Crews work in parallel, "
        f"{shift_hours:g} h a day, each on one vehicle at a time. Delay is in hours."
    )
    table = OUR_TABLE if subsystems is None else OWN_TABLE
    source = "python -m benchmarks references launch_fleet"
    known = rows == SUBSYSTEMS and given[1:] == (problem.__defaults__ or ())[1:]
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["delay", "missions", *utilization.values()],
            parameters=(*_tables(rows), int(slots), *map(float, schedule)),
            sources=len(rows) + 1,
            draw=draw,
            draws=slots * (len(rows) + 1),
        ),
        variables={"vehicles": fleet} | crews,
        minimize=lambda x: sum(cost * x[name] for name, cost in costs.items()),
        constraints=[
            simopt.MeanConstraint("delay", at_most=delay_limit, risk=risk),
            simopt.MeanConstraint("missions", at_least=missions_target, risk=risk),
        ],
        optimum=simopt.Optimum(271, BEST_KNOWN, exact=False, source=source) if known else None,
        budget=made.budget if made else BUDGET_PER_VARIABLE * (1 + max(len(rows), len(SUBSYSTEMS))),
        name="launch_fleet",
        assumptions=f"{MADE_UP_TABLE if made else table}\n{process}",
        utilization=utilization,
        units={"delay": "h"},
    )


def _tables(rows: Sequence[Subsystem]) -> tuple[Any, Any]:
    """Each subsystem's hours, and the distribution of its faults."""
    hours = np.array([(row.scheduled_hours, row.hours_per_fault) for row in rows], np.float64)
    counts = [poisson_table(row.faults_per_mission) for row in rows]
    fault_counts = np.ones((len(rows), max(map(len, counts))))
    for padded, count in zip(fault_counts, counts, strict=True):
        padded[: len(count)] = count
    return hours, fault_counts


def _crews(
    rows: Sequence[Subsystem], hours_per_slot: float, max_crew: int | None
) -> dict[str, simopt.Integer]:
    """Crews that start large enough to keep up, as far as their limits allow."""
    needs = [min(row.work(1) / (STARTING_LOAD * hours_per_slot), MOST_CREW) for row in rows]
    crews = {}
    for row, need in zip(rows, needs, strict=True):
        start = max(math.ceil(max(need, min(max(needs), USUAL_CREW))), row.min_crew)
        high = row.max_crew or max_crew or max(CREW_LIMIT, start * CREW_LIMIT // USUAL_CREW)
        if high < row.min_crew:
            raise simopt.InputError(
                f"max_crew ({high}) is below the min_crew of {row.name} ({row.min_crew})"
            )
        crews[row.name] = simopt.Integer(row.min_crew, high, start=min(start, high))
    return crews


def _fleet(turnaround_slots: float, low: int, high: int | None) -> simopt.Integer:
    """A fleet that starts with one vehicle more than a slow turnaround keeps busy."""
    start = max(math.ceil(min(turnaround_slots, MOST_VEHICLES)) + 1, low)
    high = high or max(VEHICLE_LIMIT, 2 * start)
    return simopt.Integer(low, high, start=min(start, high))
