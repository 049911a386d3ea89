"""What can be asked once there is a plan: more budget, the trade-off curve, or another design."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

from .._basics.errors import InputError
from .._frontier.frontier import BUDGETS, MOST_LIMITS
from .._plans import STANDINGS, TONES, beside_limit, figure, spoken
from . import designs, fields, limits
from .fields import Form
from .jobs import CHECKPOINT, EARLIER, Job, Order
from .plan_form import solve_arguments

SIDES = {
    "at_most": "its upper limit",
    "at_least": "its lower limit",
    "probability": "its probability",
}
TRIAL_REPLICATIONS, FEWEST_IN_TRIAL = 1_000, 30
RESPONSES_SHOWN = 20


def fill(plan: Job, action: str, given: Mapping[str, str]) -> tuple[dict[str, Form], Order | None]:
    """Each form that the plan allows, and the job that the one called `action` asks for."""
    forms, order, result = {}, None, plan.result()
    for name, add in (("more", _more), ("curve", _curve), ("trial", _trial)):
        form = Form(given)
        if result is not None and (asked := add(form, plan, result)) is not None:
            forms[name] = form
            order = asked if name == action and form.is_sound else order
    return forms, order


def _building_on(plan: Job) -> list[str | PurePath]:
    return ["--earlier", PurePath(EARLIER)] if plan.has(CHECKPOINT) else []


def _more(form: Form, plan: Job, result: Mapping[str, Any]) -> Order:
    usual = max(plan.facts["budget"], 2 * (result["more_replications"] or 0))
    budget = form.count("more-budget", "More replications", usual, 1, limits.BUDGET)
    facts = plan.facts | {"budget": budget.value}
    arguments = [*solve_arguments(facts), *_building_on(plan)]
    return Order("plan", plan.title, arguments, plan.home, plan.name, facts)


def _curve(form: Form, plan: Job, result: Mapping[str, Any]) -> Order | None:
    facts, axes = plan.facts, dict[str, tuple[str, str, str]]()
    for limit in facts["limits"][: designs.MOST_ROWS]:
        for side in limit["sides"]:
            label = limit["label"] + f": {SIDES[side]}" * (len(limit["sides"]) > 1)
            axes[str(len(axes))] = label, limit["argument"], side
    limited = {limit["argument"] for limit in facts["limits"]}
    free = [name for name in result["responses"] if name not in limited]
    if not axes and len(free) > 1:  # without a limit, a response is a second objective
        for name in free[:RESPONSES_SHOWN]:
            for side, words in (("at_most", "at most"), ("at_least", "at least")):
                axes[str(len(axes))] = f"mean {name}, {words}", name, side
    if not axes:
        return None

    def read_limits(text: str) -> list[float]:
        values = fields.several(text, fields.share)
        if len(set(values)) != len(values) or len(values) > MOST_LIMITS:
            raise InputError(f"give up to {MOST_LIMITS} values, each once")
        return values

    axis = form.select("curve-axis", "Limit to vary", "0", {k: v[0] for k, v in axes.items()})
    hint = "Such as 12, 24, 48. If this is empty, five are chosen."
    values = form.add("curve-limits", "Values", "", read_limits, help=hint)
    usual, hint = int(BUDGETS * facts["budget"]), "About 1,000 a value gives a good curve."
    budget = form.count("curve-budget", "Budget for the curve", usual, 1, limits.BUDGET, hint)
    _, response, side = axes[axis.value if axis.changed else "0"]
    options: list[str | PurePath] = ["--vary", side]
    options += ["--limits", ",".join(map(str, values.value))] if values.changed else []
    options += [*facts["posing"], *facts["searching"], "--budget", str(budget.value)]
    options += [*_building_on(plan), "--checkpoint", PurePath(CHECKPOINT), "--out", PurePath(".")]
    named = [facts["model"], response]
    arguments = [*options, "--", *named] if response.startswith("-") else [*named, *options]
    title = f"{plan.title}, against {response}"
    return Order("curve", title, ["frontier", *arguments], plan.home, plan.name)


def _trial(form: Form, plan: Job, result: Mapping[str, Any]) -> Order:
    facts, x = plan.facts, result["x"]
    variables = facts["variables"]
    inputs = [designs.add_value(form, "x", v, x) for v in variables[: designs.MOST_ROWS]]
    usual = min(TRIAL_REPLICATIONS, max(facts["budget"] // 2, FEWEST_IN_TRIAL))
    n = form.count("trial-n", "Replications", usual, 2, limits.BUDGET)
    values = {variable["name"]: designs.value_in(x, variable) for variable in variables}
    values |= designs.changed_values(variables, inputs)
    arguments = ["evaluate", facts["model"], "--x", designs.point_argument(values)]
    arguments += [*facts["posing"], "-n", str(n.value), "--json"]
    kept = {key: facts[key] for key in ("objective", "variables", "limits")}
    kept["changes"] = form.changes
    return Order("trial", plan.title, arguments, plan.home, plan.name, kept)


def side_by_side(jobs: Sequence[Job]) -> list[dict[str, Any]]:
    """The rows of a table with a column for each plan or trial. A cell is a text and a tone."""
    facts, results = jobs[0].facts, [job.result() for job in jobs]
    labels = {limit["name"]: limit["label"] for limit in facts["limits"]}
    checks = dict.fromkeys(c["name"] for r in results if r for c in r["constraints"])

    def row(label: str, cell: Any) -> dict[str, Any]:
        return {"label": label, "cells": [cell(r) if r else ("", "") for r in results]}

    def standing(result: Mapping[str, Any], name: str) -> tuple[str, str]:
        check = next((c for c in result["constraints"] if c["name"] == name), None)
        if check is None:
            return "", ""
        word, tone = STANDINGS[check["verdict"]], TONES[check["verdict"]]
        if check["estimate"] is None or not check["n"]:
            return word, tone
        return f"{beside_limit(check['estimate'], check['limit'])} ({word})", tone

    def value(result: Mapping[str, Any], variable: designs.Facts) -> tuple[str, str]:
        own = designs.value_in(result["x"], variable)
        same = results[0] is None or own == designs.value_in(results[0]["x"], variable)
        return figure(own, 6), "" if same else "moved"

    return [
        row("Verdict", lambda r: (r["verdict"], TONES[r["verdict"]])),
        row(facts["objective"], lambda r: (_estimate(r["objective"]), "")),
        *(row(labels.get(n) or spoken(n), lambda r, n=n: standing(r, n)) for n in checks),
        *(
            row(v["label"], lambda r, v=v: value(r, v))
            for v in facts["variables"][: designs.MOST_ROWS]
        ),
    ]


def before(plan: Job, earlier: Job) -> dict[str, Any] | None:
    """What the plan that was continued had found, and whether it is still the better one."""
    new, old = plan.result(), earlier.result()
    if new is None or old is None:
        return None
    first, second = (new, old) if plan.facts["maximized"] else (old, new)
    high, low = first["objective"]["high"], second["objective"]["low"]
    ahead = high is not None and low is not None and high < low
    return {
        "verdict": old["verdict"],
        "objective": _estimate(old["objective"]),
        "better": old["verdict"] == "feasible" and (ahead or new["verdict"] != "feasible"),
    }


def _estimate(estimate: Mapping[str, Any]) -> str:
    mean, low, high = (estimate[key] for key in ("mean", "low", "high"))
    if mean is None:
        return "unknown"
    noisy = low is not None and high is not None and low < high
    return f"{figure(mean, 5)} ± {figure((high - low) / 2, 2)}" if noisy else figure(mean, 10)
