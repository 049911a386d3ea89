import simopt
from simopt.experiments import joshi_1996


def test_the_judge_knows_the_reference_designs():
    judge = joshi_1996.truly_feasible(simopt.get_problem("launch_fleet"))
    assert judge((2, 9, 15, 14, 6, 5, 5, 6, 4, 7))
    assert not judge((2, 8, 15, 14, 6, 5, 5, 6, 4, 7))


def test_the_papers_rule_accepts_a_lucky_design_where_none_is_feasible():
    problem = simopt.Problem(
        lambda x, rng: {"load": rng.normal(0.05)},
        {"a": simopt.Integer(1, 30), "b": simopt.Integer(1, 30)},
        minimize=lambda x: x["a"] + x["b"],
        constraints=[simopt.MeanConstraint("load", at_most=0)],
    )
    options = {"budget": 4000, "confirm": 0, "common_random_numbers": False}
    assert simopt.solve(problem, joshi_1996.PaperSearch, **options).details["accepted"]


def test_the_study_prints_a_row_for_each_procedure(capsys):
    joshi_1996.main(["--runs", "1", "--budgets", "600", "--solver", "annealing"])
    out = capsys.readouterr().out
    assert "at least 75%" in out and out.count("| 600 |") == 3
