"""The form for a comparison, and the study file that it means."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from pathlib import PurePath
from typing import Any

import tomli_w

from .._basics.errors import InputError, whole
from .._modelling import Problem, formulate
from .._registry import catalogue, find, get_problem, get_solver
from .._runtime import Solver, refusal
from ..studies import _suites
from . import limits, signatures, wording
from .fields import Field, Form
from .jobs import STUDY, Order
from .offers import Offer, Offers
from .plan_form import add_workers, located, sources_of

MOST_VARIANTS = 50
"""Of one solver or problem, where its options or parameters are swept."""
MACROREPLICATIONS = 10
POSING = ("budget", "postreplications", "seed")
"""A suite's reference results compare only with runs that leave these as they are."""


def fill(offers: Offers, given: Mapping[str, str]) -> tuple[Form, dict[str, Any], Order | None]:
    """The form, the rest of its page, and the job that it asks for if nothing is wrong."""
    form = Form(given)
    suites = {name: _suites.Suite.read(name) for name in _suites.names()}
    labels = {name: f"{name} ({len(suite.problems)} problems)" for name, suite in suites.items()}
    choice = form.select("suite", "Suite", "", {"": "none: pick problems below"} | labels)
    suite = suites.get(choice.value)
    table: dict[str, Any] = {"suite": choice.value} if suite else {}
    settings = _settings(form, suite, table)
    problems = Picks(form, offers, "problem", {} if suite else offers.problems, get_problem)
    solvers = Picks(form, offers, "solver", offers.solvers, get_solver)
    table |= {f"{picks.kind}s": picks.entries for picks in (problems, solvers) if picks.entries}
    for entry in suite.problems if suite else ():
        made = get_problem(entry["name"], **entry.get("parameters", {}))
        problems.made.append((entry.get("label", entry["name"]), made))

    pairs, skips = _pairs(problems.made, solvers.made)
    runs = pairs * settings["macroreplications"].value
    with form.blaming():
        whole("the number of runs", runs, 0, limits.RUNS)
    lacks = "Pick a suite or at least one problem." * (not problems.made)
    lacks = lacks or "Pick at least one solver." * (not solvers.made)
    lacks = lacks or "None of these solvers can work on these problems." * (not pairs)
    text = "" if lacks else tomli_w.dumps(table)
    reposed = [settings[key].label.lower() for key in POSING if suite and settings[key].changed]
    page = {"suite": choice, "problems": problems.boxes, "solvers": solvers.boxes, "skips": skips}
    page |= {"parameters": problems.inputs, "options": solvers.inputs, "reposed": reposed}
    page |= {"in_suite": [label for label, _ in problems.made] if suite else []}
    page |= {"settings": list(settings.values()), "runs": runs, "lacks": lacks, "study": text}
    if lacks or not form.is_sound:
        return form, page, None

    reference, used = bool(suite) and not reposed, [*problems.used, *solvers.used]
    arguments: list[str | PurePath] = ["run", PurePath(STUDY), "--out", PurePath(".")]
    arguments += ["--reference"] * reference
    arguments += ["--workers", str(settings["workers"].value)] * settings["workers"].changed
    title = f"{solvers} on " + (f"the {choice.value} suite" if suite else str(problems))
    facts = {"changes": form.changes, "runs": runs, "reference": reference}
    facts["sources"] = sources_of(used, offers)
    home = str(offers.home) if any(offer.own for offer in used) else None
    return form, page, Order("study", title, arguments, home, facts=facts, files={STUDY: text})


class Picks:
    """The problems or the solvers: a box for each, and the fields of those that are ticked."""

    def __init__(
        self,
        form: Form,
        offers: Offers,
        kind: str,
        offered: Mapping[str, Offer],
        make: Callable[..., Any],
    ) -> None:
        self._form, self._offers, self.kind, self._make = form, offers, kind, make
        self.boxes = [form.check(f"{kind}-{k}", k, offer.summary) for k, offer in offered.items()]
        self.used = [offered[box.label] for box in self.boxes if box.changed]
        self.inputs: dict[str, list[Field]] = {}
        self.made: list[tuple[str, Any]] = []
        self.entries: list[Any] = []
        """For the study file."""
        for offer in self.used:
            with form.blaming(form.fields[f"{kind}-{offer.key}"]):
                self._add(offer)
        for key in form.given.keys() - form.fields.keys() if offered else ():
            if gone := re.fullmatch(f"{kind}-(.+)", key):
                form.faults.append(
                    f"the {kind} {gone[1]} is left out, as the workbench was started without it; "
                    "to have it, start the workbench again and name its file"
                )

    def __str__(self) -> str:
        few = ", ".join(offer.key for offer in self.used)
        return few if len(self.used) <= 3 else f"{len(self.used)} {self.kind}s"

    def _add(self, offer: Offer) -> None:
        found, is_solver = find(self.kind, offer.name), self.kind == "solver"
        arguments = signatures.options(found) if is_solver else signatures.parameters(found)
        prefix = f"{'option' if is_solver else 'parameter'}-{offer.key}"
        built_in = offer.name in catalogue.built_in(self.kind)
        inputs = self.inputs[offer.key] = [
            signatures.add_field(self._form, f"{prefix}-{one.name}", one, built_in, sweep=True)
            for one in arguments
            if is_solver or not one.is_table
        ]
        lists = {}
        for field in (field for field in inputs if field.changed):
            with self._form.blaming(field):
                values = field.value if isinstance(field.value, list) else [field.value]
                if len(values) > MOST_VARIANTS or len(set(map(str, values))) < len(values):
                    raise InputError(f"give up to {MOST_VARIANTS} values, each once")
                lists[field.label] = values
        whole("the number of combinations", math.prod(map(len, lists.values())), 1, MOST_VARIANTS)
        for combination in itertools.product(*lists.values()):
            try:
                made = self._make(offer.name, **dict(zip(lists, combination, strict=True)))
            except InputError as error:
                changed = [field for field in inputs if field.label in lists]
                named = [f for f in changed if re.search(rf"\b{f.label}\b", str(error))] or changed
                with self._form.blaming(named[0] if named else None):
                    raise InputError(wording.plain(error)) from None
                return
            self.made.append((offer.key, made))

        name = located(offer, self._offers.home)
        entry: dict[str, Any] = {"name": name} | ({"label": offer.key} if name != offer.key else {})
        for field in (field for field in inputs if field.label in lists):
            if is_solver:
                entry.setdefault("options", {})[field.label] = field.value
            elif len(values := lists[field.label]) > 1:
                entry.setdefault("sweep", {})[field.label] = values
            else:
                entry.setdefault("parameters", {})[field.label] = values[0]
        self.entries.append(entry if len(entry) > 1 else name)


def _pairs(
    problems: list[tuple[str, Problem]], solvers: list[tuple[str, Solver]]
) -> tuple[int, dict[tuple[str, str], list[str]]]:
    """How many can work; and by solver and reason, the problems on which it cannot."""
    pairs, skips = 0, defaultdict[tuple[str, str], list[str]](list)
    for (label, problem), (key, solver) in itertools.product(problems, solvers):
        reason = refusal(solver, formulate(problem))
        pairs += not reason
        if reason and label not in skips[key, reason]:
            skips[key, reason].append(label)
    return pairs, dict(skips)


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
