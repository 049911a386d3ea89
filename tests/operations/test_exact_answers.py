"""The loop against queueing theory, and against other code."""

import math

import numpy as np
import pytest

import simopt


def agrees(problem, x, truths, n=100):
    """Each response is within three standard errors, and those are small enough to mean it."""
    responses = simopt.evaluate(problem, x, n=n, seed=1).responses
    for name, truth in truths.items():
        found = responses[name]
        assert abs(found.mean - truth) <= 3 * found.stderr, (name, found.mean, truth)
        assert found.stderr < 0.03 * truth, name


def erlang_b(servers, load):
    terms = [load**k / math.factorial(k) for k in range(servers + 1)]
    return terms[-1] / sum(terms)


def erlang_c(servers, load):
    b = erlang_b(servers, load)
    return b / (1 - load / servers * (1 - b))


def birth_and_death(births, deaths):
    weights = np.cumprod([1, *np.divide(births, deaths)])
    return weights / weights.sum()


@pytest.mark.parametrize(
    "time", ["exponential(8)", "lognormal(8, 6)", "gamma(8, 12)", "triangular(1, 5, 18)", "8"]
)
def test_erlang_b_holds_for_any_time_with_that_mean(operation, time):
    problem = operation(
        tasks=f"job|task|needs|time|patience \n visit|serve|desk|{time}|0",
        limits="measure|of|at_most \n lost|visit|5%",
        warm_up=200,
    ).problem()
    lost = erlang_b(9, 8)
    agrees(problem, {"desk": 9}, {"visit lost": lost, "desk utilization": 8 * (1 - lost) / 9})


def test_erlang_c(operation):
    problem = operation(
        tasks="job|task|needs|time \n visit|serve|desk|exponential(4)",
        limits="measure|of|within|at_most|at_least\nwait|serve||1\nin_time|serve|30 s||80%\n"
        "time|visit||9\ndone|visit|||10",
        horizon=4000,
        warm_up=300,
    ).problem()
    delayed, spare = erlang_c(5, 4), 5 / 4 - 1
    truths = {"wait for serve": delayed / spare, "time of visit": delayed / spare + 4}
    truths |= {"serve within 30 s": 1 - delayed * math.exp(-spare / 2), "visit done": 4000}
    agrees(problem, {"desk": 5}, truths)


def test_erlang_a(operation):
    problem = operation(
        tasks="job|task|needs|time|patience \n visit|serve|desk|exponential(6)|exponential(3)",
        limits="measure|of|within|at_most|at_least \n lost|visit||5% \n in_time|serve|0||80%",
    ).problem()
    present = np.arange(1, 100)
    leaving = np.maximum(present - 5, 0) / 3
    chances = birth_and_death(np.ones(99), np.minimum(present, 5) / 6 + leaving)
    truths = {"visit lost": chances[1:] @ leaving, "serve within 0 min": chances[:5].sum()}
    agrees(problem, {"desk": 5}, truths)


def test_a_jackson_network(operation):
    problem = operation(
        resources="resource|cost|least|most \n a|1|1|5 \n b|1|1|1 \n c|1|3|3",
        arrivals="job|per_hour \n long|36 \n short|24",
        tasks="""job|task|after|needs|time|chance
            long|first||a|exponential(2.5)
            long|second|first|b|exponential(2)|50%
            long|third|second|c|exponential(2)
            short|only||c|exponential(2)""",
        limits="measure|of|at_most \n time|long|20 \n time|short|20",
        horizon=3000,
    ).problem()

    def stay(servers, rate, time):
        return time + erlang_c(servers, rate * time) / (servers / time - rate)

    long = stay(2, 0.6, 2.5) + 0.5 * stay(1, 0.3, 2) + stay(3, 1, 2)
    agrees(problem, {"a": 2}, {"time of long": long, "time of short": stay(3, 1, 2)})


def test_priorities_follow_cobhams_formula(operation):
    problem = operation(
        arrivals="job|per_hour|priority \n late|12| \n urgent|18|1 \n usual|12|2",
        tasks="job|task|needs|time\nurgent|u|desk|1\nusual|v|desk|uniform(0, 2)\n"
        "late|w|desk|exponential(1)",
        limits="measure|of|at_most \n wait|u|9 \n wait|v|9 \n wait|w|9",
        horizon=5000,
    ).problem()
    residual = (0.3 * 1 + 0.2 * 4 / 3 + 0.2 * 2) / 2
    waits = residual / 0.7, residual / (0.7 * 0.5), residual / (0.5 * 0.3)
    agrees(problem, {"desk": 1}, {f"wait for {t}": w for t, w in zip("uvw", waits, strict=True)})


def test_the_machine_repair_model(operation):
    """Orders come so fast that a repaired machine runs again at once."""
    problem = operation(
        resources="resource|cost|least|most \n machine|1|6|6 \n fitter|1|1|4",
        arrivals="job|every \n order|0.5",
        tasks="""job|task|after|needs|time
            order|run||machine until repair|exponential(10)
            order|repair|run|fitter|exponential(3)""",
        limits="measure|of|at_most|at_least \n done|order||1 \n utilization|fitter|90%",
        horizon=2000,
    ).problem()
    down = birth_and_death(np.arange(6, 0, -1) / 10, np.minimum(np.arange(1, 7), 2) / 3)
    busy = down @ np.minimum(np.arange(7), 2)
    agrees(problem, {"fitter": 2}, {"fitter utilization": busy / 2, "order done": 2000 * busy / 3})


def test_faults_add_a_compound_poisson_time(operation):
    """Pollaczek and Khinchine's wait depends on the variance too."""
    problem = operation(
        tasks="job|task|needs|time|faults|time_per_fault \n visit|serve|desk|0.2|2|0.2",
        horizon=3000,
    ).problem()
    second_moment = 0.6**2 + 2 * 2 * 0.2**2
    agrees(problem, {"desk": 1}, {"wait for serve": second_moment / (2 * 0.4)})


def test_the_built_in_launch_fleet(operation, tmp_path):
    """Its crews work at two thirds of their pace all day, which is 1.5 times the work."""
    table = tmp_path / "crews.csv"
    table.write_text(
        "subsystem,scheduled_hours,faults_per_mission,hours_per_fault\n"
        "frame,640,8.5,72\nengines,880,6,160\n"
    )
    x = {"vehicles": 2, "frame": 8, "engines": 12}
    built_in = simopt.get_problem("launch_fleet", subsystems=table)
    theirs = simopt.evaluate(built_in, x, n=3000).responses["delay"]
    problem = operation(
        resources="resource|cost|least|most|team\nvehicles|1|1|6\nframe|1|1|30|yes\n"
        "engines|1|1|30|yes",
        arrivals="job|every \n mission|292",
        tasks="""job|task|after|needs|time|faults|time_per_fault
            mission|flight||vehicles until integration|192
            mission|frame work|flight|frame|960|8.5|108
            mission|engine work|flight|engines|1320|6|240
            mission|integration|frame work, engine work||72""",
        limits="measure|of|at_most \n wait|flight|48",
        unit="h",
        horizon=43_800,
        warm_up=0,
    ).problem()
    ours = simopt.evaluate(problem, x, n=3000).responses["wait for flight"]
    assert abs(ours.mean - theirs.mean) <= 3 * math.hypot(ours.stderr, theirs.stderr)
    assert ours.stderr < 0.02 * ours.mean
