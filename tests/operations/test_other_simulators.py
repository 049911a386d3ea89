"""The same operations in published code: treat-sim, and Ciw."""

import math

import ciw
import numpy as np
import pandas as pd
import pytest

import simopt


def agree(ours, theirs):
    """`theirs` has a value a replication."""
    stderr = math.hypot(ours.stderr, np.std(theirs, ddof=1) / math.sqrt(len(theirs)))
    assert abs(ours.mean - np.mean(theirs)) <= 3 * stderr, (ours.mean, np.mean(theirs))
    assert stderr < 0.07 * ours.mean


def test_the_treatment_centre_of_treat_sim(operation):
    """At a steady rate, because it keeps the rate of one arrival's hour until the next arrival."""
    model = pytest.importorskip("treat_sim.model")
    profile = pd.DataFrame({"period": [f"hour {k}" for k in range(18)], "arrival_rate": 10.0})
    rooms = {"n_reg": 2, "n_exam": 3, "n_trauma": 3, "n_cubicles_1": 2, "n_cubicles_2": 1}
    scenario = model.Scenario(arrival_profile=profile, **rooms)
    theirs = pd.concat(model.single_run(scenario, 10_000, seed) for seed in range(40))
    problem = operation(
        resources="resource|cost|least|most\ntriage|1|1|1\ndesk|1|2|2\nroom|1|3|3\nbay|1|3|3\n"
        "cubicle|1|2|2\ntrauma cubicle|1|1|1",
        arrivals="job|per_hour \n minor|8.8 \n trauma|1.2",
        tasks="""job|task|after|needs|time|chance
            minor|sign in||triage|exponential(3)
            minor|register|sign in|desk|lognormal(5, 1.4142)
            minor|examine|register|room|normal(16, 1.7321)
            minor|treat|examine|cubicle|lognormal(13.3, 1.4142)|60%
            trauma|admit||triage|exponential(3)
            trauma|stabilize|admit|bay|exponential(90)
            trauma|treat trauma|stabilize|trauma cubicle|lognormal(30, 2)""",
        limits="measure|of|at_most\nwait|sign in|9\nwait|examine|9\nwait|treat|9\ntime|minor|9\n"
        "time|trauma|9",
        horizon=10_000,
        warm_up=0,
    ).problem()
    ours = simopt.evaluate(problem, n=300).responses
    for name, column in {
        "wait for sign in": "01a_triage_wait",
        "wait for examine": "03a_examination_wait",
        "room utilization": "03b_examination_util",
        "wait for treat": "04a_treatment_wait(non_trauma)",
        "time of minor": "05_total_time(non-trauma)",
        "time of trauma": "08_total_time(trauma)",
    }.items():
        agree(ours[name], theirs[column])


def test_a_ciw_network_with_shifts_and_reneging(operation):
    day, days, theirs = 1440, 6, []
    for seed in range(30):
        ciw.seed(seed)
        network = ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(1 / 8), None],
            service_distributions=[ciw.dists.Exponential(1 / 20), ciw.dists.Uniform(2, 12)],
            number_of_servers=[ciw.Schedule([1, 4, 2], [480, 960, day]), 1],
            reneging_time_distributions=[ciw.dists.Exponential(1 / 30), None],
            routing=[[0.0, 0.8], [0.0, 0.0]],
        )
        simulation = ciw.Simulation(network)
        simulation.simulate_until_max_time(days * day + 400)
        records = pd.DataFrame(simulation.get_all_records())
        first = records[(records.node == 1) & (records.arrival_date < days * day)]
        second = records[(records.node == 2) & records.id_number.isin(first.id_number)]
        served = first[first.record_type == "service"]
        theirs.append(
            (len(first) - len(served), served.waiting_time.sum(), second.waiting_time.sum())
        )
    problem = operation(
        resources="""resource|cost|least|most|pool|hours
            night|1|1|1|agents|00:00-08:00
            day|1|4|4|agents|08:00-16:00
            evening|1|2|2|agents|16:00-24:00
            clerk|1|1|1""",
        arrivals="job|per_hour \n call|7.5",
        tasks="""job|task|after|needs|time|chance|patience
            call|answer||agents|exponential(20)||exponential(30)
            call|file|answer|clerk|uniform(2, 12)|80%""",
        limits="measure|of|at_most \n lost|call|5% \n wait|answer|9 \n wait|file|9",
        horizon=days * day,
        warm_up=0,
    ).problem()
    ours = simopt.evaluate(problem, n=500).responses
    names = "number of call lost", "total wait for answer", "total wait for file"
    for name, values in zip(names, np.transpose(theirs), strict=True):
        agree(ours[name], values)
