"""Made-up tables of subsystems for the launch fleet, with a box and a start for each."""

import numpy as np

import simopt

from ._instances import Instance, numbered
from ._subsystems import Subsystem

SAFE_DEVIATIONS, SAFE_LOAD = 2, 0.75
"""A safe crew finishes a job that heavy in that share of the time between slots."""
STARTING_FLEETS = {"safe": 3, "infeasible": 2}


def made_up_subsystems(made: Instance) -> tuple[Subsystem, ...]:
    """Rows in the ranges of this project's own table, with unequal wages."""
    rows = []
    for name in numbered("crew", made.size - 1):
        scheduled, faults = made.number(200, 1200), made.number(3, 30)
        hours = round(scheduled * made.number(0.8, 1.6) / faults)
        rows.append(Subsystem(name, scheduled, faults, hours, cost=made.number(0.6, 2.5)))
    return tuple(rows)


def made_up_variables(
    made: Instance, rows: tuple[Subsystem, ...], hours_per_slot: float
) -> tuple[simopt.Integer, dict[str, simopt.Integer]]:
    """The fleet and the crews. An infeasible crew cannot quite keep up with its mean work."""
    lean = np.array([row.work(0) for row in rows]) / hours_per_slot
    safe = np.array([row.work(SAFE_DEVIATIONS) for row in rows]) / (SAFE_LOAD * hours_per_slot)
    fleet = simopt.Integer(1, 10 if made.loose else 4, start=STARTING_FLEETS.get(made.start))
    return fleet, made.integers([row.name for row in rows], lean, safe, least=1)
