"""`simopt whatif`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._basics.errors import InputError
from ._arguments import (
    AsJson,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    Values,
    options_by_text,
    parse_pairs,
    parse_point,
    parse_value,
    raw_pairs,
)
from ._figures import Confidence, Out, Replications, Response, check_out, deliver

if TYPE_CHECKING:
    from .._modelling import Problem


def command(
    problem: ProblemName,
    /,
    *,
    change: Repeated = (),
    uncertain: Repeated = (),
    x: Values = None,
    response: Response = None,
    method: str = "auto",
    anchor: Repeated = (),
    n: Replications = 10_000,
    seed: Seed = 0,
    confidence: Confidence = 0.95,
    settings: Settings = (),
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Estimate a response where inputs are different, or uncertain.

    Args:
        change: A variable or parameter, as in rate=+10% or rate=0.4,0.6. Repeat it to combine them.
        uncertain: NAME=STANDARD_ERROR or NAME=LOW,HIGH, for an input that is only an estimate.
        method: auto, likelihood_ratio, plain_likelihood_ratio, exponential_tangent, taylor,
            quadratic_taylor, interpolation or rerun.
        anchor: Where interpolation simulates, as NAME=VALUES. The default is the outer scenarios.
        n: Replications in each run.
    """
    from ..sensitivity import input_uncertainty, what_if
    from ..sensitivity._sampling.parameters import with_parameters

    if bool(change) == bool(uncertain) or (uncertain and anchor):
        raise InputError("give either --change NAME=+10% or --uncertain NAME=STANDARD_ERROR")
    check_out(out, "uncertainty" if uncertain else "whatif")
    named = parse_pairs(change, "--change") | parse_pairs(uncertain, "--uncertain")
    model = with_parameters(problem, named, parse_pairs(settings, "--set"))
    point = parse_point(model, x)
    shared: dict[str, Any] = {"response": response, "method": method, "n": n, "seed": seed}
    shared["confidence"] = confidence
    if uncertain:
        errors = _lists(model, uncertain, "--uncertain")
        given = {name: v[0] if len(v) == 1 else v for name, v in errors.items()}
        deliver(input_uncertainty(model, given, point, **shared), "uncertainty", json, out)
        return
    changes, anchors = _lists(model, change, "--change"), _lists(model, anchor, "--anchor")
    deliver(what_if(model, changes, point, anchors=anchors or None, **shared), "whatif", json, out)


def _lists(problem: "Problem", pairs: Sequence[str], flag: str) -> dict[str, Any]:
    """NAME=A,B,C arguments, with a Choice's options found by their spelling."""
    parsed = {}
    for name, text in raw_pairs(pairs, flag).items():
        spelled = options_by_text(problem.variables.get(name))
        items = [item.strip() for item in text.strip(" []").split(",")]
        for item in items:
            if item.startswith("+") and not item.endswith("%") and item not in spelled:
                raise InputError(
                    f"{flag} {name}={item} could be a value or a rise; give the value without "
                    "its sign, or a change in percent such as +10%"
                )
        parsed[name] = [spelled.get(item, parse_value(item)) for item in items]
    return parsed
