"""From typed text to a command, without a server."""

import json
import math
import tomllib
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt._app import compare_form, designs, fields, plan_form, uploads, wording
from simopt._app.offers import Offers
from simopt._files.json import to_json
from simopt._registry import catalogue
from simopt.cli._arguments import load_problem, parse_point, parse_value

SHOP = str(Path(__file__).with_name("shop.py"))
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.fixture
def offers(tmp_path):
    return Offers.of([("problem", SHOP)], tmp_path)


def fill(offers, key, **given):
    texts = {name.replace("_", "-", 1): text for name, text in given.items()}
    return plan_form.fill(offers, offers.problems[key], texts)


def values_of(order, flag):
    return [order.arguments[k + 1] for k, item in enumerate(order.arguments) if item == flag]


@pytest.mark.parametrize(
    ("read", "text", "value"),
    [
        (fields.number, " 0,5 ", 0.5),
        (fields.number, "1.234", 1.234),
        (fields.number, "−12,000.5", -12000.5),
        (fields.count, "5,000", 5000),
        (fields.count, "5.000", 5000),
        (fields.count, "1e4", 10_000),
        (fields.share, "95 %", 0.95),
        (fields.range_end, "-inf", float("-inf")),
        (fields.several, "12,48,192", [12, 48, 192]),
        (fields.several, "12, 48", [12, 48]),
        (fields.several, "0,8; 0,9", [0.8, 0.9]),
        (fields.numbers, "[[1, 2], [3, 4.5]]", [[1, 2], [3, 4.5]]),
    ],
)
def test_numbers_are_read_as_people_type_them(read, text, value):
    assert read(text) == value


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (fields.number, "1,000"),
        (fields.number, "nan"),
        (fields.several, "12,48"),
        (fields.several, "1,000,000"),
        (fields.numbers, "[true]"),
        (fields.numbers, "[NaN]"),
        (fields.numbers, "[" * 5000),
    ],
)
def test_doubtful_numbers_are_refused(read, text):
    with pytest.raises(simopt.InputError):
        read(text)


@given(st.text("0123456789.,;-e%[] ∞x", max_size=12))
def test_any_text_gives_numbers_or_a_message(text):
    def is_numbers(value):
        return (
            all(map(is_numbers, value)) if isinstance(value, list) else type(value) in (int, float)
        )

    for read in (fields.count, fields.share, fields.range_end, fields.numbers):
        try:
            value = read(text)
        except simopt.InputError:
            continue
        assert is_numbers(value)


@given(
    st.one_of(st.text(), FINITE, st.integers(), st.booleans(), st.lists(FINITE))
    | st.sampled_from(["1e3", ".5", "true", "NaN", "Infinity", "a b/c.csv#x", "../t/a.csv"])
)
def test_the_command_line_reads_back_any_value(value):
    read = parse_value(fields.spelled(value))
    assert read == value and type(read) is type(value)


@given(st.text(min_size=1), st.text(), st.integers(0, 9))
def test_the_command_line_reads_back_any_design(name, option, value):
    variables = {name: simopt.Integer(0, 9), name + "2": simopt.Choice(option + "x", option)}
    x = dict(zip(variables, (value, option), strict=True))
    assert parse_point(simopt.Problem(print, variables), designs.point_argument(x)) == x


def test_a_choice_is_known_again_in_a_result_file():
    options = (1, 2), (3, 4), None, True, "x", math.sqrt
    problem = simopt.Problem(print, {"pick": simopt.Choice(*options)})
    variables = designs.describe_variables(problem)
    for option in options:
        written = json.loads(to_json({"pick": option}))
        argument = designs.point_argument({"pick": designs.value_in(written, variables[0])})
        assert parse_point(problem, argument) == {"pick": option}


@pytest.mark.parametrize("limits", ["at_most=9", "equal_to=2", "at_least=-1, at_most=9"])
def test_a_linear_rule_is_called_by_its_sum(tmp_path, limits):
    (model := tmp_path / "rule.py").write_text(
        "from simopt import *\n"
        f"rule = LinearConstraint(dict(a=2, b=-1), {limits})\n"
        "problem = Problem(print, dict(a=Integer(0, 4), b=Integer(0, 4)), constraints=[rule])"
    )
    _, page, _ = fill(Offers.of([("problem", str(model))], tmp_path), "rule")
    assert page["limits"][0][0] == "2*a - b"


def test_every_built_in_problem_has_a_form_that_can_be_solved(offers):
    for name in catalogue.built_in("problem"):
        form, page, order = fill(offers, name)
        assert form.is_sound and order.arguments[:2] == ["solve", name] and page["variables"], name
        assert not [field.key for field in form.fields.values() if field.kind == "fixed"], name


def test_a_vector_has_one_range_and_a_value_for_each_entry(offers):
    _, page, _ = fill(offers, "contamination")
    (variable, field), owner = page["variables"][1], page["variables"][1][0]["owner"]
    given = {other.key: "0.5" for _, other in page["variables"]}
    given |= {field.key: "0,25", f"high-{owner}": "0.5"}
    _, _, order = plan_form.fill(offers, offers.problems["contamination"], given)
    problem = load_problem("contamination", values_of(order, "--set"))
    start = parse_point(problem, *values_of(order, "--today"))
    assert problem.variables[owner].kind.high == 0.5
    assert start.pop(variable["name"]) == 0.25 and set(start.values()) == {0.5}


@pytest.mark.parametrize(
    ("key", "text", "words"),
    [
        ("set-spread", "-1", "spread must be above 0"),
        ("high-tea", "-1", "is above high"),
        ("today-tea", "2.5", "whole number"),
        ("risk-short", "80%", "chance of a wrong"),
        ("budget", "0", "at least 1"),
    ],
)
def test_a_mistake_is_shown_at_its_field(offers, key, text, words):
    form, _, order = plan_form.fill(offers, offers.problems["shop"], {key: text})
    assert order is None and [field.key for field in form.wrong] == [key]
    assert words in form.wrong[0].error


def test_a_workbook_with_two_likely_sheets_asks_which(offers, tmp_path):
    book = openpyxl.Workbook()
    for title, demand in (("May", 20), ("June & July", -3)):
        sheet = book.create_sheet(title)
        for row in (["Plan"], [], [None, "Demand", "Item"], [None, demand, title]):
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    table = uploads.keep(tmp_path, uploads.File("book.xlsx", (tmp_path / "book.xlsx").read_bytes()))
    form, _, _ = fill(offers, "shop", table_items=table)
    assert form.wrong[0].error.endswith("(May, June & July); choose one")
    _, page, _ = fill(offers, "shop", table_items=table, sheet_items="June & July")
    rows = page["tables"][0]["preview"]["rows"]
    assert [(r["line"], c["text"]) for r in rows for c in r["cells"] if c["faulty"]] == [(4, "-3")]
    _, _, order = fill(offers, "shop", table_items=table, sheet_items="May")
    assert list(load_problem(SHOP, values_of(order, "--set")).variables) == ["May"]


def test_a_suite_keeps_its_own_settings(offers, tmp_path):
    given = {"suite": "continuous", "solver-spsa": "on", "macroreplications": "3"}
    _, page, order = compare_form.fill(offers, given)
    text = order.files["study.toml"]
    assert tomllib.loads(text) == {
        "suite": "continuous",
        "macroreplications": 3,
        "solvers": ["spsa"],
    }
    assert "--reference" in order.arguments and not page["reposed"]
    (tmp_path / "study.toml").write_text(text)
    assert page["runs"] == 3 * len(simopt.Study.read(tmp_path / "study.toml").problems)


def test_every_solver_has_fields_for_its_options(offers):
    given = {f"solver-{name}": "on" for name in offers.solvers} | {"problem-sphere": "on"}
    form, _, order = compare_form.fill(offers, given)
    assert order and not [field.key for field in form.fields.values() if field.kind == "fixed"]
    form, _, order = compare_form.fill(offers, given | {"option-spsa-gain": "1, -1"})
    assert order is None and [field.key for field in form.wrong] == ["option-spsa-gain"]


def test_a_suite_with_another_budget_says_first_that_there_is_no_reference(offers):
    given = {"suite": "continuous", "solver-spsa": "on", "budget": "50"}
    _, page, order = compare_form.fill(offers, given)
    assert page["reposed"] == ["budget"] and "--reference" not in order.arguments


def test_parameters_and_choices_are_swept(offers, tmp_path):
    given = {"problem-shop": "on", "solver-annealing": "on", "parameter-shop-season": "(each)"}
    given |= {"parameter-shop-spread": "1, 2, 3", "parameter-shop-extra": "1, 2"}
    _, page, order = compare_form.fill(offers, given)
    (entry,) = tomllib.loads(order.files["study.toml"])["problems"]
    assert entry["sweep"] == {"spread": [1, 2, 3], "season": ["low", "high"]}
    assert entry["parameters"] == {"extra": [1, 2]} and page["runs"] == 6 * 10
    form, _, order = compare_form.fill(offers, given | {"parameter-shop-spread": "1, -2"})
    assert order is None and [field.key for field in form.wrong] == ["parameter-shop-spread"]


def test_a_solver_that_is_no_longer_offered_is_not_dropped_in_silence(offers):
    given = {"problem-sphere": "on", "solver-spsa": "on", "solver-mine": "on"}
    form, _, order = compare_form.fill(offers, given)
    assert order is None and "solver mine is left out" in form.faults[0]


def test_a_limit_that_is_a_parameter_has_one_field(offers):
    given = {"set-delay_limit": "12", "at_most-delay": "36"}
    form, page, order = plan_form.fill(offers, offers.problems["launch_fleet"], given)
    limit = page["limits"][0][1]["at most"]
    assert (limit.kind, limit.text) == ("derived", "12") and limit.key not in form.fields
    assert values_of(order, "--set") == ["delay_limit=12"]


MODEL = """
import enum, typing, simopt
class Size(enum.Enum):
    small = 1
    large = 10
def problem(size: Size = Size.small, scale: typing.Literal[0.5, 1.5] = 0.5, chance: float = 0.5):
    def run(x, rng):
        return size.value * scale * chance / x["vans"]
    return simopt.Problem(run, {"vans": simopt.Integer(1, 5)})
"""


def test_an_enum_a_literal_number_a_percentage_and_a_range_that_fails(tmp_path):
    (model := tmp_path / "vans.py").write_text(MODEL)
    offers = Offers.of([("problem", str(model))], tmp_path)
    _, _, order = fill(offers, "vans", set_size="large", set_scale="1.5", set_chance="95%")
    problem = load_problem(str(model), values_of(order, "--set"))
    assert simopt.evaluate(problem, [1], 2).objective.mean == pytest.approx(14.25)
    form, _, order = plan_form.fill(offers, offers.problems["vans"], {"low-vans": "0"}, True)
    assert order is None and "does not work there" in form.fields["low-vans"].error
    assert "vans.py, line 8" in form.fields["low-vans"].error


def test_a_helper_that_raises_is_named_with_its_line(tmp_path):
    (tmp_path / "rates.py").write_text("def rate():\n    return 1 / 0\n")
    (model := tmp_path / "m.py").write_text("import rates\ndef problem():\n    rates.rate()\n")
    form, _, _ = fill(Offers.of([("problem", str(model))], tmp_path), "m")
    assert "at rates.py, line 2, in rate" in form.faults[0]


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_a_workbook_given_to_a_reader_of_text_costs_one_sentence(tmp_path, encoding):
    (model := tmp_path / "own.py").write_text(
        f"def problem(data='a.csv'):\n    float(open(data, encoding={encoding!r}).read())\n"
    )
    openpyxl.Workbook().save(book := tmp_path / "book.xlsx")
    table = uploads.keep(tmp_path, uploads.File(book.name, book.read_bytes()))
    form, _, _ = fill(Offers.of([("problem", str(model))], tmp_path), "own", table_data=table)
    assert form.wrong[0].error == f"{wording.NOT_TEXT}\nat own.py, line 2, in problem"


def test_advice_to_use_an_option_is_not_passed_on():
    said = "spsa has changed. Give --replace, or use a new folder"
    assert wording.plain(said) == "spsa has changed."
    assert wording.plain("x is 3; --port 0 finds one") == "x is 3"


def test_names_are_swept_too(offers):
    given = {"problem-sphere": "on", "solver-scipy": "on", "option-scipy-method": "Powell, COBYLA"}
    _, page, _ = compare_form.fill(offers, given)
    assert tomllib.loads(page["study"])["solvers"][0]["options"] == {"method": ["Powell", "COBYLA"]}
