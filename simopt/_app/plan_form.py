"""The form for a plan, made from the problem's own declarations, and the command that it means."""

import inspect
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._basics.errors import InputError, SimoptError
from .._declarations import (
    LinearConstraint,
    LinearRule,
    ProbabilityConstraint,
    Real,
    StochasticConstraint,
)
from .._files import watching
from .._modelling import Problem, formulate
from .._plans import Names
from .._registry import amendments, catalogue, find, get_problem, get_solver, prose
from .._runtime import refusal
from . import designs, fields, limits, probes, signatures, uploads, wording
from .fields import Field, Form, Reader
from .jobs import Order, seen_from
from .offers import Offer, Offers
from .plan_facts import UNTIL, facts_of, plan_order
from .preview import Upload
from .side_process import sources

POLICIES = {
    "stop": "stop the job",
    "retry": "try it again",
    "infeasible": "rule the design out",
}
LIMIT_LABELS = {
    "at_least": "at least",
    "at_most": "at most",
    "equal_to": "equal to",
    "probability": "with probability",
    "risk": "risk",
}


def fill(
    offers: Offers, offer: Offer, given: Mapping[str, str], starting: bool = False
) -> tuple[Form, dict[str, Any], Order | None]:
    """The form, the rest of its page, and the job that it asks for if nothing is wrong."""
    draft = Draft(offers, offer, Form(given, starting))
    order = None
    if (problem := draft.build()) is not None:
        order = draft.order(problem, draft.amend(problem))
    return draft.form, draft.page, order if draft.form.is_sound else None


class Draft:
    def __init__(self, offers: Offers, offer: Offer, form: Form) -> None:
        self._offers, self._offer, self.form = offers, offer, form
        self._built_in = offer.name in catalogue.built_in("problem")
        self._settings: dict[str, Any] = {}
        """For `--set`."""
        self._values: dict[str, Any] = {}
        self._numbers: dict[str, float] = {}
        """The parameters that were given; and all that are numbers, whether given or not."""
        self.page: dict[str, Any] = {"tables": [], "parameters": [], "built": False}

    def build(self) -> Problem | None:
        """Read the tables and the parameters, and make the problem from them."""
        form, found = self.form, find("problem", self._offer.name)
        author = inspect.getmodule(found) if self._built_in else found
        self.page["about"] = "" if isinstance(found, Problem) else prose(author)
        values = self._values
        for argument in signatures.parameters(found):
            if argument.is_table:
                field = self._table(argument, values)
            else:
                key = f"set-{argument.name}"
                field = signatures.add_field(form, key, argument, self._built_in, sweep=False)
                self.page["parameters"].append(field)
                if field.changed:
                    values[argument.name] = self._settings[argument.name] = field.value
                value = field.value if field.changed else argument.default
                if type(value) in (int, float) and value and field.kind == "text":
                    self._numbers[argument.name] = value
            if argument.default is signatures.REQUIRED and not field.changed and not field.error:
                field.error = "this is needed first"
        problem, fault = None, ""
        with watching() as read, warnings.catch_warnings(record=True) as doubts:
            warnings.simplefilter("always", UserWarning)
            try:
                problem = get_problem(self._offer.name, **values) if form.is_sound else None
            except SimoptError as error:
                fault = str(error)
        self.page["warnings"] = list(dict.fromkeys(self._plain(d.message) for d in doubts))[:10]
        self._blame(fault)
        for table in self.page["tables"]:
            upload, sheet = table.pop("upload"), table["sheet"]
            table["preview"] = upload and upload.preview(sheet and sheet.value, read, fault)
            if table["preview"]:
                table["preview"]["summary"] = self._plain(table["preview"]["summary"])
        self.page["built"] = problem is not None
        return problem

    def _plain(self, message: object) -> str:
        return wording.plain(message, self._offers.work)

    def _table(self, argument: signatures.Argument, values: dict[str, Any]) -> Field:
        name, work = argument.name, self._offers.work
        field = self.form.add(
            f"table-{name}", name, "", lambda text: uploads.locate(work, text), kind="table"
        )
        field.help, upload, sheet = argument.meaning, None, None
        if field.changed:
            upload = Upload(field.value)
            if len(upload.grids) > 1:
                sheets = {"": "the one that fits"} | {title: title for title in upload.grids}
                sheet = self.form.select(f"sheet-{name}", "Sheet", "", sheets)
            end = f"#{sheet.value}" if sheet and sheet.changed else ""
            directory = Path(self._home or work / "job")
            values[name] = f"{field.value}{end}"
            self._settings[name] = seen_from(directory, field.value) + end
        usual = argument.default if isinstance(argument.default, str | os.PathLike) else ""
        self.page["tables"].append(
            {"field": field, "sheet": sheet, "upload": upload, "usual": str(usual)}
        )
        return field

    def _blame(self, fault: str) -> None:
        """Show the model's complaint at the table or the parameter that it names."""
        tables = [table["field"] for table in self.page["tables"] if table["upload"]]
        changed = [field for field in self.page["parameters"] if field.changed]
        named = [field for field in changed if re.match(rf"{field.label}\b", fault)]
        named += [field for field in tables if str(field.value) in fault]
        message = self._plain(re.sub(r"; name one, as .*", "; choose one", fault))
        if named:
            named[0].error = message
        elif fault:
            self.form.faults.append(message)

    @property
    def _home(self) -> str | None:
        return None if self._built_in else str(self._offers.home)

    def amend(self, problem: Problem) -> Problem:
        """Read the ranges and the limits."""
        form, names, changes = self.form, Names(problem), dict[str, Any]()
        ranges, rows = {}, []
        variables = zip(
            amendments.variable_handles(problem), problem.variables.items(), strict=True
        )
        for handle, (name, variable) in list(variables)[: designs.MOST_ROWS]:
            if isinstance(kind := getattr(variable, "kind", variable), Real):
                ends = ranges[name] = {
                    end: self._setting(
                        f"{handle}.{end}",
                        fields.key_of(end, name),
                        f"{names.label(name)}, {label}",
                        getattr(kind, end),
                        fields.range_end,
                    )
                    for end, label in (("low", "least"), ("high", "most"))
                }
                if new := {end: field.value for end, field in ends.items() if field.changed}:
                    with form.blaming(ends[min(new)]):
                        amendments.with_range(name, variable, new)
                        changes |= {f"{handle}.{end}": value for end, value in new.items()}
        constraints = zip(amendments.constraint_handles(problem), problem.constraints, strict=True)
        for handle, constraint in list(constraints)[: designs.MOST_ROWS]:
            title = _title(constraint, problem, names)
            inputs = {
                name: self._setting(
                    f"{handle}.{name}",
                    fields.key_of(name, handle),
                    f"{title}, {LIMIT_LABELS[name]}",
                    value,
                    fields.share,
                )
                for name, value in amendments.limit_fields(constraint).items()
            }
            if new := {name: field.value for name, field in inputs.items() if field.changed}:
                with form.blaming(inputs[list(new)[-1]]):
                    amendments.with_limit(constraint, new)
                    changes |= {f"{handle}.{name}": value for name, value in new.items()}
            rows.append((title, {LIMIT_LABELS[name]: field for name, field in inputs.items()}))
        amended = problem
        with form.blaming():
            amended = amendments.amended(problem, changes)
        for name, ends in ranges.items() if form.sent and form.is_sound else ():
            for field in (field for field in ends.values() if field.changed):
                with form.blaming(field):
                    probes.require_working(problem, amended, name, field.value)
        self._settings |= changes
        self.page |= {"ranges": ranges, "limits": rows}
        return amended

    def _setting(self, setting: str, key: str, label: str, value: float, read: Reader) -> Field:
        """A field for a range's end or a limit, unless one of the parameters is that already."""
        text = fields.shown(value)
        for name in (name for name, own in self._numbers.items() if own == value):
            if probes.is_set_by(self._offer.name, self._values, name, self._numbers[name], setting):
                return Field(key, label, text, text, name, kind="derived")
        return self.form.add(key, label, text, read)

    def _today(self, declared: Problem, variables: list[designs.Facts]) -> list[str]:
        """Read today's design. A model's own start stands for it, unless the model is ours."""
        stated = formulate(declared).has_start and not self._built_in
        start = {v["name"]: designs.value_in(declared.start, v) for v in variables}
        today = [
            designs.add_today(self.form, v, fields.shown(start[v["name"]]) * stated)
            for v in variables[: designs.MOST_ROWS]
        ]
        self.page |= {"variables": list(zip(variables, today, strict=False)), "stated": stated}
        self.page["unlisted"] = len(variables) - len(today)
        if not (typed := designs.changed_values(variables, today)):
            return []
        if (
            (empty := [field for field in today if not field.typed])
            and self.form.sent
            and not stated
        ):
            empty[0].error = "give today's value of every variable, or of none"
        return ["--today", designs.point_argument(start | typed)]

    def order(self, declared: Problem, problem: Problem) -> Order:
        """Read how to solve."""
        form, facts = self.form, facts_of(problem)
        searching = self._today(declared, facts["variables"])
        inputs = {key: [field.label, field.text] for key, field in form.fields.items()}
        reasons = {k: _refusal(offer, problem) for k, offer in self._offers.solvers.items()}
        able = {key: key for key, reason in reasons.items() if not reason}
        solver = form.select("solver", "Solver", "auto", able, "auto suits most problems.")
        until = f"until twice the work would save under {UNTIL:.0%}"
        help = f"Runs of the simulation. If this is empty, it goes on {until}."
        budget = form.count("budget", "Budget", None, 1, limits.BUDGET, help)
        seed = form.count("seed", "Seed", 1, 0, limits.SEED, "The same seed gives the same plan.")
        workers = add_workers(form, 1, "More than one helps a slow model.")
        policy = form.select("on_failure", "If a replication fails", problem.on_failure, POLICIES)
        sense = "maximized" if facts["maximized"] else "minimized"
        self.page["goal"] = f"{facts['objective']} is {sense}"
        self.page["settings"] = [budget, solver, seed, workers, policy]

        posing = [
            part
            for name, value in self._settings.items()
            for part in ("--set", f"{name}={fields.spelled(value)}")
        ]
        posing += ["--on-failure", policy.value] * policy.changed
        posing += ["--seed", str(seed.value)]
        posing += ["--workers", str(workers.value)] * workers.changed
        used = [self._offer]
        if solver.changed:
            used.append(self._offers.solvers[solver.value])
            searching += ["--solver", located(used[-1], self._offers.home)]
        facts |= {"key": self._offer.key, "model": self._offer.name, "changes": form.changes}
        facts |= {"posing": posing, "searching": searching, "inputs": inputs}
        facts |= {"budget": budget.value, "first_budget": budget.value}
        facts["sources"] = sources_of(used, self._offers)
        tables = [t["field"].value.name for t in self.page["tables"] if t["field"].changed]
        title = self._offer.key + f" with {', '.join(tables)}" * bool(tables)
        return plan_order(title, facts, self._home)


def sources_of(used: list[Offer], offers: Offers) -> dict[str, str]:
    """The user's files that these may rest on: all that were run, but for other offers' own."""

    def files(chosen: Iterable[Offer]) -> set[str]:
        names = (re.sub(r"(?<=\.py):\w+$", "", offer.name) for offer in chosen if offer.own)
        return {str((offers.home / name).resolve()) for name in names}

    others = files([*offers.problems.values(), *offers.solvers.values()]) - files(used)
    found = sources() if any(offer.own for offer in used) else {}
    return {file: digest for file, digest in found.items() if file not in others}


def add_workers(form: Form, usual: int | None, help: str) -> Field:
    cores = os.cpu_count() or 1
    return form.count("workers", "Workers", usual, 1, cores, f"{help} At most {cores}.")


def located(offer: Offer, home: Path) -> str:
    """Its name, with any file's path made absolute."""
    is_file = re.fullmatch(r".+\.(py|toml)(:\w+)?", offer.name, re.IGNORECASE)
    return os.path.join(home, offer.name) if is_file else offer.name


def _refusal(solver: Offer, problem: Problem) -> str | None:
    try:
        return refusal(get_solver(solver.name), formulate(problem))
    except InputError as error:
        return str(error)


def _title(constraint: Any, problem: Problem, names: Names) -> str:
    if isinstance(constraint, LinearConstraint) and not constraint.name:
        formula = LinearRule(constraint, formulate(problem).layout).name
        return re.sub(r"^\S+ <= (?=.* <= )| [<>]?= \S+$", "", formula)  # the limits have fields
    if not isinstance(constraint, StochasticConstraint):
        return str(constraint.name or "A rule of the model")
    is_mean = isinstance(constraint.response, str)
    is_mean &= not isinstance(constraint, ProbabilityConstraint)
    return "Mean " * is_mean + names.heading(constraint.response)
