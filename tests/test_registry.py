import sys
from importlib.metadata import EntryPoint

import pytest

import simopt
from simopt._basics import install
from simopt._registry import catalogue

MODEL = """
import dataclasses, simopt

def build(scale, high=1):
    return simopt.Problem(lambda x, rng: scale * x["a"], {"a": simopt.Real(0, high)})

problem = build(4)
number = 3

@dataclasses.dataclass(frozen=True)
class StayPut(simopt.Solver):
    patience: int = 2

    def search(self, run):
        pass
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a_model.py").write_text(MODEL)
    yield tmp_path / "a_model.py"
    sys.modules.pop("a_model", None)


def value(problem, **parameters):
    return simopt.evaluate(simopt.get_problem(problem, **parameters), n=2).objective.mean


def test_files_and_modules_give_problems_and_solvers(model):
    assert value("a_model.py") == value(f"{model}:problem") == value("a_model:problem") == 2
    assert value("a_model.py:build", scale=3, high=10) == 15
    assert simopt.get_solver("a_model.py").name == "stay_put"
    assert simopt.get_solver("a_model:StayPut", patience=5).patience == 5


def test_an_edited_file_is_read_again(model):
    assert value("a_model.py") == 2
    model.write_text(MODEL.replace("build(4)", "build(6)"))
    assert value("a_model.py") == 3


def test_entry_points_add_names_but_replace_none(model, monkeypatch):
    points = {
        "simopt.problems": [("line", "a_model:problem"), ("san", "a_model:problem")],
        "simopt.solvers": [("stay", "a_model:StayPut"), ("lost", "no_such_module:Solver")],
    }
    monkeypatch.setattr(
        "importlib.metadata.entry_points",
        lambda group: [EntryPoint(*point, group) for point in points[group]],
    )
    monkeypatch.setattr(catalogue, "installed", catalogue.installed.__wrapped__)
    assert value("line") == 2 and len(simopt.get_problem("san").variables) == 13
    assert simopt.get_solver("stay").patience == 2
    assert catalogue.names("problem").count("san") == 1
    with pytest.raises(simopt.InputError, match="cannot load lost: ModuleNotFoundError"):
        simopt.get_solver("lost")


@pytest.mark.parametrize(
    ("name", "parameters", "message"),
    [
        ("Launch-Fleet", {}, "did you mean 'launch_fleet'"),
        ("san", {"cots": 1}, "unknown parameter of san 'cots'; did you mean 'cost'"),
        ("san", {"cost": -1}, "cost must be a number above 0"),
        ("missing.py:problem", {}, "there is no file missing.py"),
        ("missing.module:problem", {}, "No module named"),
        ("a_model.py:problme", {}, "did you mean 'problem'"),
        ("a_model.py:number", {}, "is not a Problem"),
        ("a_model.py:build", {}, "is needed.*'scale'"),
        ("a_model.py:problem", {"scale": 1}, "there are none"),
        ("a_model.py:StayPut", {}, "not a Problem"),
        (None, {}, "is not a Problem"),
    ],
)
def test_a_wrong_problem_is_explained(model, name, parameters, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.get_problem(name, **parameters)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nelder-mead", {}, "did you mean 'nelder_mead'"),
        ("spsa", {"replication": 3}, "did you mean 'replications'"),
        ("spsa", {"replications": 0}, "option replications of spsa should be greater"),
        ("a_model.py:problem", {}, "is not a Solver"),
        (simopt.Solver, {}, "needs a method search"),
    ],
)
def test_a_wrong_solver_is_explained(model, name, options, message):
    with pytest.raises(simopt.InputError, match=message):
        simopt.get_solver(name, **options)


@pytest.mark.parametrize("text", ["def (", "1 / 0", "import sys; sys.exit(3)"])
def test_a_file_that_fails_as_it_loads_is_named(model, text):
    model.write_text(text)
    with pytest.raises(simopt.InputError, match=r"cannot load a_model\.py: \w+(Error|Exit)"):
        simopt.get_problem("a_model.py")


def test_changing_one_option_keeps_the_others():
    solver = simopt.get_solver(simopt.get_solver("spsa", decay=0.7), replications=4)
    assert (solver.decay, solver.replications) == (0.7, 4)


def test_a_refusal_names_solvers_that_can():
    with pytest.raises(simopt.InputError, match=r"categorical variables\. These can: .*genetic"):
        simopt.solve("bank_tellers", "spsa")


def test_the_simopt_library_cannot_share_the_environment(tmp_path, monkeypatch):
    (tmp_path / "simoptlib-1.2.4.dist-info").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(ImportError, match="cannot share an environment"):
        install.refuse_shared_namespace()


def test_a_bare_simulation_is_told_what_it_lacks(tmp_path):
    (tmp_path / "bare.py").write_text("def wait(x, rng):\n    return rng.random()\n")
    with pytest.raises(simopt.InputError, match="looks like a simulation"):
        simopt.get_problem(f"{tmp_path / 'bare.py'}:wait")
