"""Tune the three gains of a PID controller, for a sluggish plant with a delay and a noisy sensor.

A wandering load pushes the plant off its set point. Minimize the mean squared error, plus a price
on the squared control. Too high a gain makes the loop swing between the valve's stops. The numbers
are made up.
"""

from typing import Any

import simopt
from simopt.kernels import Kernel, jit, normal

from ._parameters import require_count, require_nonnegative

LAG, LOAD_MEMORY, LOAD_STEP, SENSOR_STD, VALVE_STOP = 0.8, 0.98, 0.2, 0.05, 4.0


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    steps, control_cost = parameters
    load = normal(rng[0])
    inner = error = summed = last = control = cost = 0.0
    for _ in range(steps):
        load = LOAD_MEMORY * load + LOAD_STEP * normal(rng[0])
        error = LAG * error + (1 - LAG) * inner
        inner = LAG * inner + (1 - LAG) * (control + load)
        seen = error + SENSOR_STD * normal(rng[0])
        summed += seen
        wanted = -(x[0] * seen + x[1] * summed + x[2] * (seen - last))
        control, last = min(max(wanted, -VALVE_STOP), VALVE_STOP), seen
        cost += error * error + control_cost * control * control
    out[0] = cost / steps


def problem(steps: int = 100, control_cost: float = 0.02) -> simopt.Problem:
    """Build the problem.

    Args:
        steps: The length of a replication.
        control_cost: The price of the squared control, in squared error.
    """
    require_count(steps=steps)
    require_nonnegative(control_cost=control_cost)
    return simopt.Problem(
        Kernel(replicate, responses=["cost"], parameters=(steps, float(control_cost))),
        variables={
            "proportional": simopt.Real(0, 20, start=0.5),
            "integral": simopt.Real(0, 4, start=0),
            "derivative": simopt.Real(0, 40, start=0),
        },
        minimize="cost",
        postreplications=1000,
        name="controller",
    )
