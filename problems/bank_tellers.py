"""Staff a bank and choose its queue discipline (after the introduction of Joshi et al.).

The bank is open for eight hours, with a two-hour peak that part-timers cover. Everyone who came
is served. Minimize the mean wait, with tellers idle at most 20 minutes an hour and salaries of at
most 60,000. Sorting the queue shortens waits but adds time to every service.
"""

from typing import Any

import numpy as np

import simopt
from simopt.kernels import Kernel, exponential, jit

from ._parameters import require_nonnegative, require_positive

ARRIVALS, SERVICE = 0, 1  # sources of randomness
DAY, PEAK_START, PEAK_END = 480.0, 150.0, 270.0  # minutes
DISCIPLINES = ("fifo", "express_first", "quickest_first")
FIFO, EXPRESS_FIRST, QUICKEST_FIRST = range(3)


@jit
def arrival_times(stream: Any, rate: float, peak_rate: float) -> Any:
    """A Poisson process of rate 1, stretched to the day's rates."""
    before, during = rate * PEAK_START, peak_rate * (PEAK_END - PEAK_START)
    times, clock = [], exponential(stream, 1.0)
    while clock < before + during + rate * (DAY - PEAK_END):
        in_peak = min(max(clock - before, 0.0), during)
        times.append((clock - in_peak) / rate + in_peak / peak_rate)
        clock += exponential(stream, 1.0)
    return times


@jit
def replicate(x: Any, parameters: Any, rng: Any, out: Any) -> None:
    rate, peak_rate, service_mean, express_limit, sorting = parameters
    tellers, staff, discipline = int(x[0]), int(x[0] + x[1]), int(x[2])
    arrivals = arrival_times(rng[ARRIVALS], rate, peak_rate)
    count = len(arrivals)
    service, rank, free = np.empty(count), np.zeros(count), np.empty(staff)
    for customer in range(count):
        need = exponential(rng[SERVICE], service_mean)
        service[customer] = need + sorting * discipline**2
        if discipline != FIFO:
            rank[customer] = need if discipline == QUICKEST_FIRST else need > express_limit
    for server in range(staff):
        free[server] = 0.0 if server < tellers else PEAK_START

    waited, busy, first = 0.0, 0.0, 0  # `first` is the earliest customer not yet served
    while first < count:
        server, now = 0, np.inf
        for other in range(staff):
            ready = max(free[other], arrivals[first])
            if ready < now and (other < tellers or ready < PEAK_END):
                server, now = other, ready
        chosen = first
        for customer in range(first + 1, count):
            if arrivals[customer] > now:
                break
            chosen = customer if rank[customer] < rank[chosen] else chosen
        waited += now - arrivals[chosen]
        free[server], rank[chosen] = now + service[chosen], np.inf
        busy += max(min(free[server], DAY if server < tellers else PEAK_END) - now, 0.0)
        while first < count and rank[first] == np.inf:
            first += 1
    out[0] = waited / max(count, 1)
    out[1] = 60 * (1 - busy / (tellers * DAY + (staff - tellers) * (PEAK_END - PEAK_START)))


def problem(
    arrival_rate: float = 0.45,
    peak_rate: float = 1.0,
    service_mean: float = 4.0,
    express_limit: float = 4.0,
    sorting_time: float = 0.1,
    idle_limit: float = 20.0,
    salary: float = 15_000.0,
    salary_cap: float = 60_000.0,
) -> simopt.Problem:
    """Build the problem.

    Args:
        arrival_rate: Customers a minute outside the peak.
        peak_rate: Customers a minute in the peak.
        service_mean: The mean of the exponential service time, in minutes.
        express_limit: The longest service that counts as express.
        sorting_time: Minutes that express_first adds to a service; quickest_first adds 4 times it.
        idle_limit: The limit on the mean idle minutes in a teller's hour.
        salary: A teller's pay. A part-timer gets a quarter.
        salary_cap: The limit on all pay.
    """
    rates = {"arrival_rate": arrival_rate, "peak_rate": peak_rate, "service_mean": service_mean}
    require_positive(**rates)
    require_nonnegative(express_limit=express_limit, sorting_time=sorting_time)
    require_nonnegative(salary=salary, salary_cap=salary_cap)
    model = (*rates.values(), express_limit, sorting_time)
    known = (*model, idle_limit, salary, salary_cap) == problem.__defaults__
    source = "python -m benchmarks references bank_tellers"
    return simopt.Problem(
        Kernel(
            replicate, responses=["wait", "idle"], parameters=tuple(map(float, model)), sources=2
        ),
        variables={
            "tellers": simopt.Integer(1, 8, start=2),
            "part_timers": simopt.Integer(0, 8, start=1),
            "discipline": simopt.Choice(*DISCIPLINES),
        },
        minimize="wait",
        constraints=[
            simopt.MeanConstraint("idle", at_most=idle_limit),
            simopt.DeterministicConstraint(
                lambda x: salary * (x["tellers"] + x["part_timers"] / 4) <= salary_cap,
                name="the salary cap",
            ),
        ],
        optimum=simopt.Optimum(0.892, (3, 3, "quickest_first"), exact=False, source=source)
        if known
        else None,
        name="bank_tellers",
    )
