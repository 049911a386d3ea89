"""What can be asked once there is a plan: more effort, a scenario, the curve, or another design."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from .._basics.errors import InputError, share
from .._frontier import MOST_LIMITS
from . import designs, fields, limits
from .fields import Form
from .jobs import CHECKPOINT, EARLIER, Job, Order
from .plan_facts import PERIOD, plan_order

SIDES = {
    "at_most": "its upper limit",
    "at_least": "its lower limit",
    "probability": "its probability",
}
TRIAL_REPLICATIONS, FEWEST_IN_TRIAL = 1_000, 30
RESPONSES_SHOWN = 20
MORE = 3
"""Continue adds so many times the replications that a plan has had."""
CURVE = 5
"""A curve has so many values, and by default a plan's budget for each."""

Found = Mapping[str, Any]


def fill(plan: Job, action: str, given: Mapping[str, str]) -> tuple[dict[str, Form], Order | None]:
    """Each form that the plan allows, and the job that the one called `action` asks for."""
    forms, order, result = {}, None, plan.result()
    steps = {"more": _more, "scenario": _scenario, "curve": _curve, "trial": _trial}
    for name, add in steps.items():
        form = Form(given, sent=name == action)
        if result is not None and (asked := add(form, plan, result)) is not None:
            forms[name] = form
            order = asked if name == action and form.is_sound else order
    return forms, order


def _usual_budget(plan: Job) -> int:
    return int(plan.facts["budget"] or plan.facts["usual_budget"])


def _more(form: Form, plan: Job, result: Found) -> Order:
    """A larger budget on a copy of the checkpoint, which starts from the design in hand."""
    spent = result["replications"]
    usual = max(MORE * spent, 2 * (result["more_replications"] or 0))
    if result["stop_reason"] == "interrupted" and not plan.facts["budget"]:
        usual = max(usual, _usual_budget(plan))
    more = form.count("more-budget", "More replications", usual, 1, limits.BUDGET)
    facts = plan.facts | {"budget": max(spent, plan.facts["budget"] or 0) + more.value}
    facts["in_hand"] = result["objective"]["mean"] if result["verdict"] == "feasible" else None
    copies = {file.name: file for file in plan.folder.glob(f"{CHECKPOINT}*")}
    return replace(plan_order(plan.title, facts, plan.home, plan), copies=copies)


def _scenario(form: Form, plan: Job, result: Found) -> Order | None:
    def read(text: str) -> str:
        if (change := fields.number(text.strip().removesuffix("%"))) < -100:
            raise InputError("nothing can fall by more than 100%")
        return f"{change:+f}".rstrip("0").rstrip(".") + "%"

    names = [name for name in plan.facts.get("changeable", ()) if not {*name} & {*",=:"}]
    if not names:
        return None
    labels = (f"{plan.facts.get('changes_of', {}).get(name, name)}, change (%)" for name in names)
    inputs = [
        form.add(fields.key_of("by", name), label, "", read)
        for name, label in zip(names, labels, strict=True)
    ]
    changes = [(name, f.value) for name, f in zip(names, inputs, strict=True) if f.changed]
    if form.sent and form.is_sound and not changes:
        form.faults.append("give at least one change, such as 20 for a fifth more")
    name = " and ".join(f"{name} {change}" for name, change in changes)
    scenario = f"{name}:" + ",".join(f"{name}={change}" for name, change in changes)
    facts = plan.facts | {"posing": [*plan.facts["posing"], f"--scenario={scenario}"]}
    facts |= {"budget": plan.facts.get("first_budget"), "in_hand": None}
    facts["inputs"] = plan.facts["inputs"] | {scenario: [f"Scenario: {name}", "must hold"]}
    return plan_order(f"{plan.title}, with {name}", facts, plan.home, plan)


def _axes(facts: Found, result: Found) -> dict[tuple[str, str], tuple[str, bool]]:
    """By argument and side: the label of what can vary, and whether it is a share."""
    axes = {}
    for limit in facts["limits"][: designs.MOST_ROWS]:
        for side in limit["sides"]:
            label = PERIOD.sub(" in each period", limit["label"])
            label += f": {SIDES[side]}" * (len(limit["sides"]) > 1)
            axes[limit["argument"], side] = label, side == "probability" or limit.get("share")
    if not axes and len(result["responses"]) > 1:  # then a response is a second objective
        for name in list(result["responses"])[:RESPONSES_SHOWN]:
            for side, words in (("at_most", "at most"), ("at_least", "at least")):
                axes[name, side] = f"mean {name}, {words}", False
    return axes


def _curve(form: Form, plan: Job, result: Found) -> Order | None:
    facts = plan.facts
    if not (axes := list(_axes(facts, result).items())):
        return None
    labels = {str(place): label for place, (_, (label, _)) in enumerate(axes)}
    axis = form.select("curve-axis", "Limit to vary", "0", labels)
    (response, side), (label, is_share) = axes[int(axis.value) if axis.changed else 0]

    def read_limits(text: str) -> list[float]:
        values = fields.several(text, fields.share)
        if is_share and "%" not in text and max(values) > 1:
            values = [value / 100 for value in values]
        if len(set(values)) != len(values) or len(values) > MOST_LIMITS:
            raise InputError(f"give up to {MOST_LIMITS} values, each once")
        return [share("a probability", v) for v in values] if side == "probability" else values

    hint = "Such as 12, 24, 48 or 80%, 90%. If this is empty, five are chosen."
    values = form.add("curve-limits", "Values", "", read_limits, help=hint)
    usual, hint = CURVE * _usual_budget(plan), "Each value needs about as many as a plan."
    budget = form.count("curve-budget", "Replications for the curve", usual, 1, limits.BUDGET, hint)
    options: list[str | PurePath] = ["--vary", side]
    options += ["--limits", ",".join(map(str, values.value))] if values.changed else []
    options += [*facts["posing"], *facts["searching"], "--budget", str(budget.value)]
    copies = {EARLIER: plan.folder / CHECKPOINT} if plan.has(CHECKPOINT) else {}
    options += ["--earlier", PurePath(EARLIER)] if copies else []
    options += ["--checkpoint", PurePath(CHECKPOINT), "--out", PurePath(".")]
    named = [facts["model"], response]
    arguments = [*options, "--", *named] if response.startswith("-") else [*named, *options]
    title, kept = f"{plan.title}, against {label}", {"sources": facts.get("sources", {})}
    return Order("curve", title, ["frontier", *arguments], plan.home, plan.name, kept, {}, copies)


def _trial(form: Form, plan: Job, result: Found) -> Order:
    facts, x = plan.facts, result["x"]
    variables = facts["variables"]
    inputs = [designs.add_value(form, "x", v, x) for v in variables[: designs.MOST_ROWS]]
    usual = min(TRIAL_REPLICATIONS, max(_usual_budget(plan) // 2, FEWEST_IN_TRIAL))
    n = form.count("trial-n", "Replications", usual, 2, limits.BUDGET)
    values = {variable["name"]: designs.value_in(x, variable) for variable in variables}
    values |= designs.changed_values(variables, inputs)
    arguments = ["evaluate", facts["model"], "--x", designs.point_argument(values)]
    arguments += [*facts["posing"], "-n", str(n.value), "--json"]
    kept = {k: v for k, v in facts.items() if k not in ("key", "operation")}
    return Order(
        "trial", plan.title, arguments, plan.home, plan.name, kept | {"changes": form.changes}
    )
