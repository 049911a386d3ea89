"""Size a reusable launch fleet and its maintenance crews (after Joshi, Unal, White and Morris).

Each launch slot takes the vehicle that is ready first. After its mission all subsystems work on
it in parallel, each crew serving vehicles in order of landing. Minimize 100·vehicles + all crew,
with a mean delay of at most 48 hours and at least 140 successful missions.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, discrete, gamma, jit, poisson_table, uniform

ASSUMPTIONS = (
    "NASA's model and data are not public. The objective, the constraints and the nine subsystems "
    "follow the 1996 paper; the maintenance process and its table are this project's assumptions."
)
# scheduled hours, faults a mission, hours a fault
SUBSYSTEMS = {
    "structures": (520, 9, 70),
    "thermal_protection": (1100, 30, 45),
    "main_propulsion": (900, 7, 150),
    "auxiliary_propulsion": (380, 5, 80),
    "power": (300, 6, 50),
    "avionics": (260, 12, 30),
    "mechanical": (340, 5, 70),
    "environmental_control": (220, 4, 55),
    "tanks": (420, 3, 130),
}
BEST_KNOWN = (2, 9, 15, 14, 6, 5, 5, 6, 4, 7)


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    table, fault_counts, slots, spacing, horizon, away, integration, shift, success = parameters
    vehicles, subsystems = int(x[0]), len(table)
    ready, crew_free = np.zeros(vehicles), np.zeros(subsystems)
    lateness, missions = 0.0, 0
    for slot in range(slots):
        vehicle = slot % vehicles  # crews keep the order of landing, so vehicles take turns
        launch = max(slot * spacing, ready[vehicle])
        lateness += launch - slot * spacing
        missions += uniform(rng[subsystems]) < success and launch < horizon
        done = 0.0
        for k in range(subsystems):
            faults = discrete(rng[k], fault_counts[k])
            work = table[k, 0] + table[k, 2] * gamma(rng[k], faults)
            crew_free[k] = max(crew_free[k], launch + away) + work / (x[1 + k] * shift)
            done = max(done, crew_free[k])
        ready[vehicle] = done + integration
    out[0] = lateness / slots
    out[1] = missions


def problem() -> simopt.Problem:
    """Build the problem."""
    table = np.array(list(SUBSYSTEMS.values()), dtype=np.float64)
    rows = [poisson_table(mean) for mean in table[:, 1]]
    fault_counts = np.ones((len(rows), max(map(len, rows))))
    for padded, row in zip(fault_counts, rows, strict=True):
        padded[: len(row)] = row
    schedule = (150, 292.0, 43_800.0, 168.0 + 24.0, 72.0, 16 / 24, 0.97)
    return simopt.Problem(
        Kernel(
            replicate,
            responses=["delay", "missions"],
            parameters=(table, fault_counts, *schedule),
            sources=len(table) + 1,
        ),
        variables={"vehicles": simopt.Integer(1, 6, start=3)}
        | dict.fromkeys(SUBSYSTEMS, simopt.Integer(1, 30, start=20)),
        minimize=lambda x: 100 * x["vehicles"] + sum(x[name] for name in SUBSYSTEMS),
        constraints=[
            simopt.MeanConstraint("delay", at_most=48),
            simopt.MeanConstraint("missions", at_least=140),
        ],
        optimum=simopt.Optimum(
            271, BEST_KNOWN, exact=False, source="python benchmarks/references.py launch_fleet"
        ),
        budget=5000,
        name="launch_fleet",
        assumptions=ASSUMPTIONS,
    )
