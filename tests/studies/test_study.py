"""Study files: what they accept, and how they say what is wrong."""

import json
import tomllib

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import simopt
from simopt._registry import catalogue
from simopt.studies._faults import find_line
from simopt.studies._plan import make_plan
from simopt.studies._study import KEYS

GOOD = 'problems = ["models.py:problem"]\nsolvers = ["models.py:Guess"]\n'
SHARED_FOLDER = settings(
    max_examples=30, suppress_health_check=[HealthCheck.function_scoped_fixture]
)


def plan_of(folder, text):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return make_plan(simopt.Study.read("study.toml"))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            GOOD + "macroreplicatons = 3",
            "line 3: unknown key 'macroreplicatons'; did you mean 'mac",
        ),
        (GOOD + "seed = -1", "line 3: seed must be at least 0"),
        (GOOD + "seed = 1" + "0" * 400, "line 3: seed must be a finite number, and is too large"),
        (GOOD + "budget = 2.5", "budget must be a whole number"),
        (GOOD + 'budget = "10"', "budget must be a finite number"),
        (GOOD + "time_limit = 0", "time_limit must be above 0"),
        (GOOD + 'common_random_numbers = "no"', "must be true or false"),
        (GOOD + "macroreplications = 1e9", "at most 1,000,000"),
        (GOOD + "seed =\xa01", "(at line 3, column 7) in 'seed =\\xa01'"),
        (GOOD + "seed = " + "[" * 5000, "nested too deeply"),
        ('problems = ["mm1"]', "needs a list of solvers"),
        ('problems = []\nsolvers = ["spsa"]', "number of problems must be at least 1"),
        (GOOD.replace('"models.py:problem"', "3"), "3 is not a Problem"),
        (
            GOOD.replace('"models.py:problem"', '\n"launch_flet"'),
            "line 2, entry 1 of problems: unk",
        ),
        (GOOD.replace("models.py:Guess", "models.py:Gues"), "did you mean 'Guess'"),
        (GOOD.replace("models.py:Guess", "nowhere.py:Guess"), "there is no file"),
        (GOOD.replace('Guess"', 'Guess", "models.py:Guess"'), "guess is in the study twice"),
        (GOOD.replace('"models.py:Guess"', '{ label = "x" }'), "it needs a name"),
        (GOOD.replace('"models.py:Guess"', '{ name = "a", step = 1 }'), "options = { step = ..."),
        (GOOD.replace('"models.py:Guess"', '{ name = "a", options = { n = [] } }'), "no values"),
        (
            GOOD.replace('"models.py:problem"', '{name="models.py:problem", parameters={nois=1}}'),
            "did you mean 'noise'",
        ),
        (
            'problems = ["models.py:problem"]\n[[solvers]]\nname = "models.py:Guess"\n'
            '[[solvers]]\nname = "models.py:Smooth"\n[solvers.options]\nreplicatons = 3',
            "line 7, entry 2 of solvers: unknown option of smooth 'replicatons'; did you mean",
        ),
        (
            'problems = ["models.py:problem"]\n[[solvers]]\nname = "models.py:Guess"\nseed = 3',
            "line 4, entry 1 of solvers: seed belongs to the whole study",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_located_before_anything_runs(inline, folder, cli, text, expected):
    (folder / "study.toml").write_text(text, encoding="utf-8")
    code, out, err = cli("run", "study.toml")
    assert (code, out) == (2, "")
    assert "study.toml" in err
    assert expected in err
    assert not (folder / "out").exists()


def test_every_mistake_is_named_at_once(folder):
    with pytest.raises(simopt.InputError) as caught:
        plan_of(folder, 'problems = ["nope"]\nsolvers = [\n"models.py:Guess",\n"neither"]')
    first, second = str(caught.value).splitlines()
    assert first.startswith("study.toml, line 1, entry 1 of problems")
    assert second.startswith("study.toml, line 4, entry 2 of solvers")


def test_limits_are_refused_without_spelling_anything_out(folder):
    options = {f"o{k}": list(range(100)) for k in range(30)}
    with pytest.raises(simopt.InputError, match="sweeps included, must be at most 1,000"):
        simopt.Study(["mm1"], [{"name": "spsa", "options": options}])
    with pytest.raises(simopt.InputError, match="number of runs"):
        simopt.Study(["mm1"] * 11, ["spsa"], macroreplications=1_000_000)
    with pytest.raises(simopt.InputError, match="limit of 1 MB"):
        plan_of(folder, GOOD + "#" * 1_000_000)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encoding_and_line_endings_make_no_difference(folder, encoding, newline):
    text = GOOD.replace('"models.py:Guess"', '{ name = "models.py:Guess", label = "Größe" }')
    (folder / "study.toml").write_text(text, encoding=encoding, newline=newline)
    assert simopt.Study.read("study.toml") == simopt.Study(**tomllib.loads(text))


def test_an_unknown_study_gets_the_nearest_name(cli):
    assert "did you mean 'quickstart'" in cli("run", "quickstrat")[2]
    assert "there is no file gone.toml" in cli("run", "gone.toml")[2]


def test_a_sweep_is_the_product_of_its_lists(folder):
    (folder / "two.py").write_text(
        "import dataclasses, models\n"
        "@dataclasses.dataclass(frozen=True)\n"
        "class Two(models.Guess):\n"
        "    steps: tuple[int, ...] = ()\n"
        "    fast: bool = False\n"
    )
    options = {"replications": [3, 4], "fast": [True, False], "steps": [[1, 2]]}
    study = simopt.Study("models.py:problem", {"name": "two.py", "options": options, "label": "T"})
    members = make_plan(study).solvers
    assert [m.facts.label for m in members] == [
        f"T(fast={fast}, replications={n})" for n in (3, 4) for fast in (True, False)
    ]
    assert {(m.facts.sweep, m.solver.steps) for m in members} == {("T", (1, 2))}
    assert members[1].facts.swept == {"replications": 3, "fast": False}
    assert len({m.facts.fingerprint for m in members}) == 4


def test_an_entrys_budget_outranks_the_studys_which_outranks_the_problems(folder):
    problems = ["models.py:problem", {"name": "models.py:limited", "budget": 7}]
    for budget, expected in ((None, [40, 7]), (9, [9, 7])):
        plan = make_plan(simopt.Study(problems, "models.py:Guess", budget=budget))
        assert [problem.facts.budget for problem in plan.problems] == expected


@pytest.mark.parametrize("name", catalogue.built_in("study"))
def test_built_in_studies_are_valid(name):
    plan = make_plan(simopt.Study.read(name))
    if name in ("continuous", "integer", "constrained", "high_dimensional"):
        assert "auto" in [solver.facts.name for solver in plan.solvers]
    assert plan.study.macroreplications >= 10


words = st.sampled_from([*KEYS, "name", "options", "label", "parameters", "models.py:Guess"])
scalars = st.booleans() | st.integers() | st.floats() | st.text(max_size=5) | words
values = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(words, inner, max_size=3)
)


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


@SHARED_FOLDER
@given(st.dictionaries(words, values, max_size=2), st.none() | st.text(max_size=30))
def test_any_file_gives_a_study_or_an_explanation(folder, changes, noise):
    table = tomllib.loads(GOOD) | changes
    text = "\n".join(f"{toml(k)} = {toml(v)}" for k, v in table.items()) + f"\n{noise or ''}"
    try:
        plan = plan_of(folder, text)
    except simopt.InputError as error:
        assert "study.toml" in str(error)
    else:
        assert plan.problems
        assert plan.solvers


@given(st.lists(values, min_size=1, max_size=4), st.text("[]{},#\"' a", max_size=6), st.data())
def test_an_entry_is_found_on_its_own_line(entries, comment, data):
    lines = [f"{{ name = {toml(entry)} }}, # {comment}" for entry in entries]
    text = "\n".join([f"# {comment}", "problems = ['a', 'b']", "solvers = [", *lines, "]"])
    position = data.draw(st.integers(0, len(entries) - 1))
    assert find_line(text, "solvers", position) == 4 + position
