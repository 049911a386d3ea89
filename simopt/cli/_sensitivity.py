"""`simopt sensitivity`."""

from ._arguments import (
    AsJson,
    Flag,
    ProblemName,
    Repeated,
    Seed,
    Settings,
    Values,
    parse_pairs,
    parse_point,
    parse_value,
)
from ._figures import Confidence, Out, Replications, Response, check_out, deliver


def command(
    problem: ProblemName,
    /,
    *,
    x: Values = None,
    response: Response = None,
    input: Repeated = (),
    method: str = "auto",
    n: Replications = 1000,
    step: str | None = None,
    hessian: Flag = False,
    centred: bool = True,
    common_random_numbers: bool = True,
    seed: Seed = 0,
    confidence: Confidence = 0.95,
    settings: Settings = (),
    out: Out = None,
    json: AsJson = False,
) -> None:
    """Estimate how much each input moves a response.

    Args:
        input: A variable or a numeric parameter. May be repeated; by default all variables.
        method: auto, pathwise, score, finite_difference, simultaneous_perturbation or harmonic.
        n: Replications at each point that the method visits.
        step: How far differences move the inputs: one number, or by name (rate=0.01,size=2).
        hessian: Estimate second derivatives too, by the score function.
        centred: Use the score function's covariance form.
        common_random_numbers: Give every point of a difference the same random numbers.
    """
    from ..sensitivity import gradient
    from ..sensitivity._sampling.parameters import with_parameters

    check_out(out, "sensitivity")
    model, steps = with_parameters(problem, input, parse_pairs(settings, "--set")), None
    if step is not None:
        steps = parse_pairs(step.split(","), "--step") if "=" in step else parse_value(step)
    result = gradient(
        model,
        parse_point(model, x),
        response=response,
        inputs=input or None,
        method=method,
        n=n,
        step=steps,
        hessian=hessian,
        centred=centred,
        common_random_numbers=common_random_numbers,
        seed=seed,
        confidence=confidence,
    )
    deliver(result, "sensitivity", json, out)
