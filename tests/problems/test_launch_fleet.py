import json
from pathlib import Path

import numpy as np
import pytest

import simopt
from simopt.problems._subsystems import SUBSYSTEMS

HEADER = "subsystem,scheduled_hours,faults_per_mission,hours_per_fault"
SAMPLE = Path(__file__).parents[2] / "examples" / "crews.csv"


@pytest.fixture
def fleet(tmp_path):
    def build(*rows, extra="", **parameters):
        path = tmp_path / "crews.csv"
        path.write_text("\n".join([HEADER + extra, *rows]), encoding="utf-8")
        return simopt.get_problem("launch_fleet", subsystems=path, **parameters)

    return build


def plain_fleet(vehicles, crews, rng):
    """The process as described, with no shortcut for the order of vehicles."""
    ready, free, delays = np.zeros(vehicles), np.zeros(len(crews)), []
    table = [(s.scheduled_hours, s.faults_per_mission, s.hours_per_fault) for s in SUBSYSTEMS]
    scheduled, faults, hours = np.array(table, float).T
    work = scheduled + hours * rng.gamma(rng.poisson(faults, (150, len(crews))))
    for slot in range(150):
        vehicle = ready.argmin()
        launch = max(ready[vehicle], 292 * slot)
        delays.append(launch - 292 * slot)
        free = np.maximum(free, launch + 168 + 24) + work[slot] / (np.array(crews) * 16 / 24)
        ready[vehicle] = free.max() + 72
    return np.mean(delays)


def test_the_delay_agrees_with_a_second_implementation():
    crews, rng = [9, 15, 15, 7, 5, 5, 6, 4, 7], np.random.default_rng(1)
    theirs = simopt.stats.estimate([plain_fleet(2, crews, rng) for _ in range(150)])
    ours = simopt.evaluate("launch_fleet", [2, *crews], 2000)
    delay = ours.responses["delay"]
    assert abs(delay.mean - theirs.mean) < 4 * np.hypot(delay.stderr, theirs.stderr)
    assert abs(ours.responses["missions"].mean - 145.5) < 4 * ours.responses["missions"].stderr
    busy = ours.responses["thermal_protection utilization"].mean
    assert busy == pytest.approx((1100 + 30 * 45) / (15 * 16 / 24) / 292, rel=0.005)


def test_a_fleet_without_chance_follows_the_arithmetic(fleet):
    schedule = {"slots": 5, "slot_hours": 100, "horizon_hours": 400, "success_probability": 1}
    times = {"mission_hours": 50, "safing_hours": 10, "integration_hours": 20, "shift_hours": 12}
    problem = fleet("hull,40,0,0,2.5", extra=",cost", vehicle_cost=7, **schedule, **times)
    result = simopt.evaluate(problem, [1, 2], 2)  # a turnaround of 120 h: launches at 0, 120, ...
    assert result.responses["delay"].mean == 40 and result.responses["missions"].mean == 4
    assert result.objective.mean == 7 + 2 * 2.5


def test_our_own_table_in_a_file_is_the_default_problem(fleet):
    rows = (
        f"{s.name},{s.scheduled_hours},{s.faults_per_mission},{s.hours_per_fault}"
        for s in SUBSYSTEMS
    )
    copy, default = fleet(*rows), simopt.get_problem("launch_fleet")
    assert copy.variables == default.variables and copy.optimum == default.optimum
    assert list(default.start.values()) == [3] + [20] * 9 and default.budget == 5000
    assert simopt.evaluate(copy, n=9).responses == simopt.evaluate(default, n=9).responses
    assert simopt.get_problem("launch_fleet", delay_limit=24).optimum is None


@pytest.mark.parametrize(
    ("rows", "parameters"),
    [
        (["a,50000,400,300", "b,10,1,1"], {}),
        (["a,5,0.1,3"], {}),
        (["a,100,0.2,9000"], {}),
        ([f"s{k},{300 + 40 * k},5,90" for k in range(60)], {}),
        (["a,500,9,70"], {"slot_hours": 24, "mission_hours": 700}),
    ],
)
def test_the_start_keeps_up_with_any_table(fleet, rows, parameters):
    """A response that never varies has no bound, so its estimate must do."""
    delay, missions = simopt.evaluate(fleet(*rows, **parameters), n=60).constraints
    assert delay.estimate <= delay.limit and missions.estimate >= missions.limit
    assert all(check.verdict == "feasible" or check.stderr == 0 for check in (delay, missions))


def test_a_rows_limits_outrank_the_parameters(fleet):
    problem = fleet("a,900,1,1,25,40", "b,900,1,1,,", extra=",min_crew,max_crew", max_crew=3)
    assert [(v.low, v.high) for v in problem.variables.values()][1:] == [(25, 40), (1, 3)]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["a,1,1,1", "A,1,1,1"], {}, "row 3, column subsystem: 'A' is listed twice"),
        (["Vehicles,1,1,1"], {}, "fleet's size"),
        (["a,1,1,1", "Total,2,3,1"], {}, "row 3 holds a summary of other rows"),
        (["Total,2,5,3", "a,1,1,1"], {}, "sum of the other rows"),
        (["a,-1,1,1"], {}, "row 2, column scheduled_hours: '-1' must be at least 0"),
        (["a,1,1e9,1"], {}, "faults_per_mission: '1e9' must be at most"),
        (["a,1,1,1,5,4"], {"extra": ",min_crew,max_crew"}, "below min_crew"),
        (["a,1,1,1,2.5"], {"extra": ",max_crew"}, "whole number"),
        (["a,1,1,1"], {"shift_hours": 25}, "at most 24"),
        (["a,1,1,1"], {"slots": 0}, "slots must be"),
        (["a,1,1,1"], {"min_vehicles": 3, "max_vehicles": 2}, "max_vehicles must be"),
    ],
)
def test_mistakes_are_named(fleet, rows, options, message):
    with pytest.raises(simopt.InputError, match=message):
        fleet(*rows, **options)


def test_a_numeric_column_that_is_not_used_is_announced(fleet):
    with pytest.warns(UserWarning, match="'wage' is not used"):
        fleet("a,1,1,1,30", extra=",wage")


def test_the_sample_runs_from_the_command_line(cli):
    code, out, _ = cli("evaluate", "launch_fleet", "--set", f"subsystems={SAMPLE}", "--json")
    result = json.loads(out)
    assert code == 0 and "heat shield" in result["x"]
    assert all(c["verdict"] == "feasible" or c["stderr"] == 0 for c in result["constraints"])
    assert "assumption" in result["assumptions"]
