"""The form for a comparison, and the study file that it means."""

import itertools
from collections import defaultdict
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import tomli_w

from .._basics.errors import InputError, whole
from .._modelling import Problem, formulate
from .._registry import catalogue
from .._registry.lookup import find, get_problem, get_solver
from .._runtime import Solver, refusal
from ..studies import _suites
from ..studies._study import as_table, sweep_size
from . import limits, signatures
from .fields import Field, Form
from .jobs import STUDY, Order
from .offers import Offer, Offers
from .plan_form import add_workers, located

MOST_VARIANTS = 50
"""Of one solver, where its options are swept."""
MACROREPLICATIONS = 10


def fill(offers: Offers, given: Mapping[str, str]) -> tuple[Form, dict[str, Any], Order | None]:
    """The form, the rest of its page, and the job that it asks for if nothing is wrong."""
    form = Form(given)
    suites = {name: _suites.Suite.read(name) for name in _suites.names()}
    labels = {name: f"{name} ({len(suite.problems)} problems)" for name, suite in suites.items()}
    choice = form.select("suite", "Suite", "", {"": "none: pick problems below"} | labels)
    suite = suites.get(choice.value)
    picks = [] if suite else [_pick(form, "problem", o) for o in offers.problems.values()]
    table: dict[str, Any] = {"suite": choice.value} if suite else {}
    settings = _settings(form, suite, table)

    problems: list[tuple[str, Problem]] = []
    if suite:
        problems = [(p.get("label", p["name"]), _suite_problem(p)) for p in suite.problems]
    for offer, pick in picks:
        if pick.changed:
            with form.blaming(pick):
                problems.append((offer.key, get_problem(offer.name)))
                table.setdefault("problems", []).append(_entry(offer, offers, {}))
    boxes = [_pick(form, "solver", offer) for offer in offers.solvers.values()]
    solvers: list[tuple[str, Solver]] = []
    options = {}
    for offer, pick in boxes:
        if pick.changed:
            with form.blaming(pick):
                inputs = options[offer.key] = _options(form, offer)
                chosen = {field.label: field.value for field in inputs if field.changed}
                solvers += [(offer.key, made) for made in _variants(form, offer, inputs)]
                table.setdefault("solvers", []).append(_entry(offer, offers, chosen))

    skips: dict[tuple[str, str], list[str]] = defaultdict(list)
    pairs = 0
    for (label, problem), (key, solver) in itertools.product(problems, solvers):
        reason = refusal(solver, formulate(problem))
        pairs += not reason
        if reason and label not in skips[key, reason]:
            skips[key, reason].append(label)
    runs = pairs * settings["macroreplications"].value
    with form.blaming():
        whole("the number of runs", runs, 0, limits.RUNS)
    lacks = "Pick a suite or at least one problem." * (not problems)
    lacks = lacks or "Pick at least one solver." * (not solvers)
    lacks = lacks or "None of these solvers can work on these problems." * (not pairs)
    text = "" if lacks else tomli_w.dumps(table)
    page = {"suite": choice, "problems": picks, "solvers": boxes, "options": options}
    page |= {"in_suite": [label for label, _ in problems] if suite else [], "skips": dict(skips)}
    page |= {"settings": list(settings.values()), "runs": runs, "lacks": lacks, "study": text}
    if lacks or not form.is_sound:
        return form, page, None

    arguments: list[str | PurePath] = ["run", PurePath(STUDY), "--out", PurePath(".")]
    arguments += ["--workers", str(settings["workers"].value)] * settings["workers"].changed
    own = any(offer.own and pick.changed for offer, pick in (*picks, *boxes))
    subject = (
        f"the {choice.value} suite" if suite else _few([key for key, _ in problems], "problems")
    )
    title = f"{_few(list(options), 'solvers')} on {subject}"
    facts = {"changes": form.changes, "runs": runs, "suite": choice.value}
    home = str(offers.home) if own else None
    return form, page, Order("study", title, arguments, home, facts=facts, files={STUDY: text})


def _pick(form: Form, kind: str, offer: Offer) -> tuple[Offer, Field]:
    return offer, form.check(f"{kind}-{offer.key}", offer.key, offer.summary)


def _settings(form: Form, suite: _suites.Suite | None, table: dict[str, Any]) -> dict[str, Field]:
    usual = {"seed": 1, "macroreplications": MACROREPLICATIONS} | (suite.settings if suite else {})
    own = "If this is empty, each problem has its own."
    rows = {
        "macroreplications": (1, limits.MACROREPLICATIONS, "Runs of each solver on each problem."),
        "budget": (1, limits.BUDGET, f"Replications a run. {own}"),
        "postreplications": (2, limits.POSTREPLICATIONS, f"They judge a run afterwards. {own}"),
        "seed": (0, limits.SEED, "The same seed gives the same results."),
    }
    settings = {}
    for key, (least, most, help) in rows.items():
        help += f" At most {most:,}." * (key != "seed")
        label = key.capitalize().replace("Postr", "Post-r")
        field = settings[key] = form.count(key, label, usual.get(key), least, most, help)
        if field.changed or (not suite and field.value is not None):
            table[key] = field.value
    return settings | {"workers": add_workers(form, None, "If this is empty, one a core.")}


def _suite_problem(entry: Mapping[str, Any]) -> Problem:
    return get_problem(entry["name"], **entry.get("parameters", {}))


def _options(form: Form, offer: Offer) -> list[Field]:
    built_in = offer.name in catalogue.built_in("solver")
    return [
        signatures.add_field(form, f"option-{offer.key}-{option.name}", option, built_in, True)
        for option in signatures.options(find("solver", offer.name))
    ]


def _variants(form: Form, offer: Offer, inputs: list[Field]) -> list[Solver]:
    """The solver at each combination of the values given. A wrong value is marked at its field."""
    lists = {}
    for field in inputs:
        if field.changed:
            with form.blaming(field):
                values = field.value if isinstance(field.value, list) else [field.value]
                if len(values) > MOST_VARIANTS or len(set(map(str, values))) < len(values):
                    raise InputError(f"give up to {MOST_VARIANTS} values, each once")
                for value in values:
                    get_solver(offer.name, **{field.label: value})
                lists[field.label] = values
    whole("the number of combinations", sweep_size({"options": lists}), most=MOST_VARIANTS)
    combinations = itertools.product(*lists.values())
    return [get_solver(offer.name, **dict(zip(lists, c, strict=True))) for c in combinations]


def _entry(offer: Offer, offers: Offers, options: dict[str, Any]) -> Any:
    name = located(offer, offers.home)
    entry = dict(as_table(name)) | ({"label": offer.key} if name != offer.key else {})
    entry |= {"options": options} if options else {}
    return entry if len(entry) > 1 else name


def _few(names: list[str], plural: str) -> str:
    return ", ".join(names) if len(names) <= 3 else f"{len(names)} {plural}"
