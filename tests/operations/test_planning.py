"""An operation as a problem: its limits, its warm-up, bad designs, commands and page."""

import json
import pickle
import re

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import simopt
from simopt._modelling import formulate
from simopt._registry.identity import simulation_identity
from simopt.operations import observe
from simopt.operations._engine import running


def mean(problem, x, name, n=20):
    return simopt.evaluate(problem, x, n=n).responses[name].mean


def test_a_blank_warm_up_gives_the_long_run(operation):
    """From empty, the first hour's wait is under half of the long run's 8.1 minutes."""
    tables = {
        "tasks": "job|task|needs|time \n visit|serve|desk|exponential(0.9)",
        "limits": "measure|of|at_most \n wait|serve|9",
        "horizon": 60,
    }
    assert mean(operation(warm_up=0, **tables).problem(), [1], "wait for serve", 200) < 4
    problem = operation(warm_up="", **tables).problem()
    wait = simopt.evaluate(problem, [1], n=4000).responses["wait for serve"]
    assert abs(wait.mean - 8.1) < 3 * wait.stderr < 0.5
    assert simopt.evaluate(problem, [1], n=4000).verdict == "feasible"
    assert "The warm-up was blank, so we chose" in problem.assumptions


def test_the_warm_up_outlasts_a_slow_rise(operation):
    """With 52 desks at 96%, the mean wait comes within 1% of its level after some 5,500 minutes.
    Its last rise is far smaller than the noise."""
    problem = operation(
        resources="resource|cost|least|most \n desk|1|1|106",
        tasks="job|task|needs|time \n visit|serve|desk|exponential(50)",
        limits="measure|of|at_most \n wait|serve|21",
        horizon=480,
        warm_up="",
    ).problem()
    assert 5500 < problem.simulation.warm_up < 30_000


@pytest.mark.parametrize("time", [2, 2.1])
def test_a_queue_that_never_settles_meets_no_long_run_limit(operation, time):
    problem = operation(
        tasks=f"job|task|needs|time \n visit|serve|desk|exponential({time})",
        limits="measure|of|at_most \n wait|serve|1 d",
    ).problem()
    assert simopt.evaluate(problem, [2], n=200).verdict == "infeasible"
    assert simopt.evaluate(problem, [3], n=200).verdict == "feasible"


def test_a_full_queue_that_cannot_grow_is_no_pile(operation):
    problem = operation(
        resources="resource|cost|least|most \n desk|1|1|1 \n seat|1|1|30",
        tasks="job|task|after|needs|time|patience\nvisit|enter||seat until serve|0|0\n"
        "visit|serve|enter|desk|exponential(2)",
        limits="measure|of|at_most \n lost|visit|60%",
    ).problem()
    assert simopt.evaluate(problem, [25], n=100).verdict == "feasible"


def test_overload_has_a_slope_and_nobody_on_duty_is_worst(operation):
    problem = operation(
        resources="resource|cost|least|most \n desk|1|0|20",
        tasks="job|task|needs|time \n visit|serve|desk|exponential(8)",
    ).problem()
    for name in ("wait for serve", "work piling up"):
        values = [mean(problem, [desks], name) for desks in (0, 1, 2, 4, 6, 12)]
        assert values == sorted(set(values), reverse=True)


def test_a_design_that_serves_nobody_has_no_short_wait(operation):
    problem = operation(
        resources="resource|cost|least|most \n desk|1|0|20",
        tasks="job|task|needs|time|patience \n visit|serve|desk|1|2",
    ).problem()
    assert simopt.evaluate(problem, [0], n=50).verdict == "infeasible"


def test_deadlock_breaks_every_limit_and_the_search_gets_out_of_it(operation):
    problem = operation(
        resources="resource|cost|least|most|today \n crane|1|1|30|1 \n truck|1|1|30|1",
        arrivals="job|per_hour \n in|30 \n out|30",
        tasks="""job|task|after|needs|time
            in|lift||crane until drop|exponential(3)
            in|drop|lift|truck|1
            out|fetch||truck until hoist|exponential(3)
            out|hoist|fetch|crane|1""",
        limits="measure|of|at_most \n wait|hoist|5 \n lost|in|10% \n time|out|30",
        warm_up=0,
    ).problem()
    checks = simopt.evaluate(problem, n=50).constraints
    assert [check.verdict for check in checks] == ["infeasible"] * 4
    stranded = [mean(problem, [number, number], "work piling up", 100) for number in (1, 3, 5, 7)]
    assert stranded == sorted(set(stranded), reverse=True)
    for seed in (1, 4, 5):  # a deadlock that strikes now and then is no wall to slide along
        assert simopt.solve(problem, budget=1500, seed=seed).verdict == "feasible"


def test_jobs_beyond_the_memory_are_stranded_and_still_counted(operation, monkeypatch):
    tables = {
        "tasks": "job|task|needs|time \n visit|serve|desk|3",
        "limits": "measure|of|at_most \n lost|visit|1%",
    }
    roomy = simopt.evaluate(operation(**tables).problem(), [1], n=5).responses
    monkeypatch.setattr(running, "MOST_STEPS", 100)
    cramped = simopt.evaluate(operation(**tables).problem(), [1], n=5).responses
    assert cramped["visit arrivals"].mean == roomy["visit arrivals"].mean
    assert roomy["visit lost"].mean == 0 and cramped["visit lost"].mean > 0.5


def test_limits_by_period_follow_the_arrivals(operation):
    """Two come each hour, and each takes 20 minutes; nobody is there from 12:00 to 13:00."""
    problem = operation(
        resources="resource|cost|least|most|hours \n desk|1|1|2|08:00-12:00, 13:00-18:00",
        arrivals="job|every|hours \n visit|30|10:00-14:00",
        tasks="job|task|needs|time \n visit|serve|desk|20",
        limits="measure|of|at_most|per \n wait|serve|10|2 h \n utilization|desk|90%|2 h",
        horizon="1 d",
        warm_up=0,
    ).problem()
    checks = simopt.evaluate(problem, [1], n=40).constraints
    assert {check.name: (round(check.estimate, 3), check.verdict) for check in checks} == {
        "wait for serve at 10:00-12:00 <= 10": (0, "feasible"),
        "wait for serve at 12:00-14:00 <= 10": ((60 + 50 + 40 + 30) / 4, "infeasible"),
        "mean desk utilization at 10:00-12:00 <= 0.9": (0.667, "feasible"),
        "mean desk utilization at 12:00-14:00 <= 0.9": (1, "infeasible"),
    }
    on_duty, at_work, awaited = observe(problem, [1]).demand["desk"]
    assert on_duty[23:27].tolist() == [1, 0, 0, 1]
    assert at_work[23:27] == pytest.approx([2 / 3, 0, 0, 1])
    assert awaited[23:27] == pytest.approx([0, 1, 2, 5 / 3])


def test_limits_that_no_run_breaks_can_pass(operation):
    limits = """measure|of|within|at_most|at_least|runs
        lost|visit||5%
        wait|serve||1
        in_time|serve|1||80%
        in_time|serve|1||100%|90%"""
    problem = operation(limits=limits, arrivals="job|every \n visit|1").problem()
    assert simopt.evaluate(problem, [20], n=200).verdict == "feasible"


def test_designs_meet_the_same_jobs_and_results_do_not_depend_on_batches(operation, monkeypatch):
    problem = operation(limits="measure|of|at_most \n time|visit|9 \n wait|serve|9").problem()
    few, many = (simopt.evaluate(problem, [desks], n=9).responses for desks in (1, 5))

    def work(responses):
        return responses["total time of visit"].mean - responses["total wait for serve"].mean

    assert work(few) == pytest.approx(work(many), rel=1e-12)
    monkeypatch.setattr("simopt.operations._simulation.MOST_CELLS", 10)
    again = simopt.evaluate(pickle.loads(pickle.dumps(problem)), [1], n=9, workers=2).responses
    assert again == few


def test_stored_replications_outlive_a_new_cost_or_level_but_not_a_new_time(operation):
    def identity(**tables):
        return simulation_identity(formulate(operation(**tables).problem()))

    assert identity() == identity(resources="resource|cost|least|most \n desk|7|1|30")
    assert identity() == identity(limits="measure|of|at_most \n wait|serve|2")
    assert identity() != identity(tasks="job|task|needs|time \n visit|serve|desk|exponential(0.6)")


def test_a_scenario_changes_a_jobs_rate(operation):
    problem = operation(limits="measure|of|at_most \n utilization|desk|55%").problem()
    for change, verdict in (("+5%", "feasible"), ("+20%", "infeasible")):
        scenarios = {"growth": {"visit": change}}
        assert simopt.evaluate(problem, [1], n=300, scenarios=scenarios).verdict == verdict


def test_what_was_observed_today_is_set_beside_the_model(operation):
    """The true wait is 30 seconds."""
    resources = "resource|cost|least|most|today \n desk|1|1|5|1"
    for observed, contradicted in (("31 s", False), ("2 min", True)):
        limits = f"measure|of|at_most|runs|observed \n wait|serve|1|90%|{observed}"
        problem = operation(resources=resources, limits=limits).problem()
        (found,) = simopt.records.check_history(problem).comparisons
        assert (not found.low <= found.observed <= found.high) == contradicted
    assert operation(limits=limits).mistakes[0].column == "observed"


def test_fixed_rows_add_to_the_cost_and_are_not_chosen(operation):
    problem = operation(resources="resource|cost|least|most \n desk|2|1|5 \n hall|10|3|3").problem()
    result = simopt.solve(problem, budget=300)
    assert (result.x, result.objective.mean, result.verdict) == ({"desk": 1}, 32, "feasible")


def test_from_a_template_to_its_page(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("new", "calls")[0] == 0
    code, out, _ = cli("describe", "calls.xlsx")
    assert code == 0 and "diagnose -> resolve" in out
    loads = json.loads(cli("describe", "calls.xlsx", "--json")[1])["loads"]
    assert loads[1]["load_today"] == pytest.approx(22 * 13 * 0.4 * 14 / (6 * 14 * 60))
    assert cli("solve", "calls.xlsx", "--budget", 500, "--out", "plan")[0] == 0
    page = (tmp_path / "plan" / "plan.html").read_text()
    for text in ("take order within 30 s at 09:00-12:00 ≥ 80%", "fault lost ≤ 4% in 90% of runs"):
        assert text in page
    for heading in ("Timeline of one run", "Demand against staff", "Where jobs wait"):
        assert f"<h2>{heading}</h2>" in page
    checks = json.loads((tmp_path / "plan" / "result.json").read_text())["constraints"]
    tested = next(check["estimate"] for check in checks if "wait for resolve" in check["name"])
    assert f">{tested:.3g}<" in page.partition("Where jobs wait")[2].partition("</table>")[0]


def test_a_study_finds_a_workbook_or_a_folder_beside_its_file(operation, tmp_path):
    small = operation(horizon=50)
    small.write(tmp_path / "book.xlsx")
    (tmp_path / "tables").mkdir()
    for name, frame in small.frames().items():
        frame.to_csv(tmp_path / "tables" / f"{name}.csv", index=False)
    study = tmp_path / "study.toml"
    study.write_text(
        'problems = ["book.xlsx", "tables"]\nsolvers = ["random_search"]\nbudget = 40\n'
        "macroreplications = 2\npostreplications = 5\n"
    )
    runs = simopt.run(study, tmp_path / "runs").runs
    assert sorted(runs["problem"]) == ["book", "book", "tables", "tables"]


def test_an_operation_that_is_overloaded_at_its_most_gets_no_long_warm_up(operation):
    tasks = "job|task|needs|time \n visit|serve|desk|exponential(30)"
    overloaded = operation(horizon=200, warm_up="", tasks=tasks)
    assert overloaded.loads == {"desk": pytest.approx(1.5)}
    problem = overloaded.problem()
    assert problem.simulation.warm_up < 2000 and "raise most" in problem.assumptions
    assert simopt.evaluate(problem, [20], n=50).verdict == "infeasible"


@pytest.mark.parametrize("source", ["records", "scenario"])
def test_a_loss_that_never_happens_passes_with_records_or_a_scenario(operation, source):
    problem = operation(
        horizon=100,
        tasks="job|task|needs|time|patience \n visit|serve|desk|"
        + ("log#length" if source == "records" else "exponential(0.5)")
        + "|500",
        limits="measure|of|at_most \n lost|visit|5%",
        log=[{"length": 0.2 + k % 7 / 10} for k in range(200)],
    ).problem()
    scenarios = {"growth": {"visit": "+20%"}} if source == "scenario" else None
    assert simopt.evaluate(problem, [1], n=600, scenarios=scenarios).verdict == "feasible"


def test_the_timeline_shows_a_task_that_is_brief_beside_its_job(operation):
    tasks = "job|task|needs|time \n visit|serve|desk|1 s \n visit|rest||20 d"
    problem = operation(arrivals="job|per_hour \n visit|2", tasks=tasks).problem()
    figure = observe(problem).timeline()
    (ax,), canvas = figure.axes, FigureCanvasAgg(figure)
    colour = 255 * np.array(ax.get_legend().get_patches()[1].get_facecolor())
    ax.get_legend().remove()
    canvas.draw()
    assert (np.abs(np.asarray(canvas.buffer_rgba()) - colour).max(-1) < 40).sum() > 30


@pytest.mark.parametrize("level", ["10%", "4%", "2%"])
def test_a_loss_that_never_happens_passes_in_the_cases_that_do_not_bind(operation, level):
    """With a fixed number of jobs, nothing about the limit varies in any case."""
    problem = operation(
        horizon=100,
        resources="resource|cost|least|most \n desk|1|1|2",
        arrivals="job|every \n visit|1",
        tasks="job|task|needs|time|patience \n visit|serve|desk|log#length|500",
        limits=f"measure|of|at_most \n lost|visit|{level}",
        log=[{"length": 0.2 + k % 7 / 10} for k in range(200)],
    ).problem()
    scenarios = {"slow": {"length": "+20%"}}
    result = simopt.solve(problem, scenarios=scenarios, budget=8000, progress=False)
    assert (result.verdict, result.x) == ("feasible", {"desk": 1})
    check = result.constraints[0]  # it allows for a run that loses every job
    assert check.bound == pytest.approx(1 - check.risk ** (1 / check.n))


def garage(operation, ramps, tasks="car|repair||mechanic, ramp|60", hours="08:00-16:00"):
    """Cars come at 07:00 and 07:30, before the one mechanic does."""
    return operation(
        resources="resource|cost|least|most|hours|pool \n mechanic|1|1|2|08:00-16:00 \n"
        f"ramp A|1|{ramps}|{ramps}||ramp \n washer|1|1|1|{hours} \n ramp B|1|1|1|09:00-09:30|ramp",
        arrivals="job|every|hours \n car|30|07:00-08:00",
        tasks="job|task|after|needs|time \n" + tasks,
        limits="measure|of|at_most \n time|car|1 d",
        horizon="2 d",
        warm_up=0,
    ).problem()


def waited_for(problem, pool):
    """By the half hour, from 07:00 to 11:00."""
    return pytest.approx(observe(problem, [1]).demand[pool].awaited[14:22].tolist(), abs=1e-6)


def test_a_task_waits_only_for_the_resources_that_it_lacks(operation):
    one, two = garage(operation, 1), garage(operation, 2)
    for problem in (one, two):
        assert waited_for(problem, "mechanic") == [1, 2, 1, 1, 0, 0, 0, 0]
    assert waited_for(one, "ramp") == [0, 0, 1, 1, 0, 0, 0, 0]
    assert waited_for(two, "ramp") == [0] * 8
    both = garage(operation, 3, "car|repair||mechanic, 2 ramp|60")
    assert waited_for(both, "ramp") == [0, 0, 2, 2, 0, 0, 0, 0]


def test_a_resource_that_is_kept_is_waited_for_until_a_shift_brings_another(operation, monkeypatch):
    tasks = "car|repair||mechanic, ramp until wash|30 \n car|wash|repair|washer|30"
    problem = garage(operation, 1, tasks, hours="10:00-16:00")
    assert waited_for(problem, "mechanic") == [1, 2, 1, 0, 0, 0, 0, 0]
    assert waited_for(problem, "ramp") == [0, 0, 1, 1, 0, 0, 0, 0]
    monkeypatch.setattr(running, "MOST_LOGGED", 8)  # room for the steps, and not for the 12 holds
    assert waited_for(problem, "ramp") == [0, 0, 1, 1, 0, 0, 0, 0]


def test_the_page_gives_one_figure_for_a_resource(operation, tmp_path):
    problem = operation(resources="resource|cost|least|most \n desk|2|1|5", horizon=5).problem()
    simopt.reports.write_plan(simopt.solve(problem, budget=300), tmp_path)
    page = (tmp_path / "plan.html").read_text()
    (share,) = re.findall(r"The busiest is desk, at (\d+%)", page)
    assert f'<th>desk</th><td class="number whole">{share}<' in page
