"""A solve whose replications are made elsewhere, and come back in tables.

A solve follows from its seed and its responses. So each call replays it against the tables, and
stops at the first request that has no answer. An upgrade, another budget or a corrected figure
makes the replay ask for other rows. It then goes on from all the rows so far, as from an earlier
result: with the same account, and the same design in hand.
"""

import os
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from .._basics.arrays import Floats
from .._basics.errors import InputError
from .._exchange import Desk, Diverged, Folder, Place, Waiting, shortened
from .._ladder import staked
from .._model import Tuning
from .._modelling import Formulation, formulate
from .._runtime import Draw, Solver
from .._verdicts import UNAUDITED, Audit, judge
from ..stats._estimate import known
from .campaign import CONFIRMATION, SEARCH, WAITING, Campaign
from .conclusion import result_of
from .earlier import Past
from .result import Result
from .stages import FIRST_STAGE, Stages
from .standings import Fact, Standing, fact_of, limits_of, standing_from

MOST_ROUNDS = 12
LEAST_ROUND = 0.048
"""Of the budget; with `until`, of the first stage."""
WENT_ON = (
    "The problem, an option, a filled-in figure or the version of simopt has changed during this "
    "exchange. The solve went on from the {:,} replications that had been made by then."
)


class Call(NamedTuple):
    """The arguments of `solve`, once checked."""

    solver: Solver
    budget: int
    until: float | None
    seed: int
    confirm: float | None
    start: Floats | None
    has_today: bool
    common: bool


def refuse_beside_exchange(problem: Formulation, scenarios: object, **options: object) -> None:
    """Of `options`, those that were given are true."""
    if problem.declared.inputs or scenarios:
        raise InputError(
            "an exchange cannot have inputs or scenarios, since a model that runs elsewhere draws "
            "its own. Put the records, or the hardest scenario, into that model"
        )
    if given := [name for name, value in options.items() if value]:
        raise InputError(
            f"{given[0]} does not go with an exchange: nothing is simulated here, and the folder "
            "keeps the replications"
        )
    if not problem.needed:
        raise InputError("the objective and limits use no response, so there is nothing to fill in")


def exchanged(
    problem: Formulation, path: str | os.PathLike[str], call: Call, earlier: Past
) -> Result:
    """The result so far. The folder then has a table of the rows that are wanted, if any are."""
    if not isinstance(path, str | os.PathLike) or not str(path):
        raise InputError(f"exchange must be a folder's name, not {path!r}")
    folder = Folder(path, problem)
    record, origin = folder.record, folder.record.origin
    while (replayed := _replay(problem, folder, origin, call, earlier)) is None:
        origin = _after_last_request(problem, folder, earlier)
    stages, campaign, answered = replayed
    made = [asked for k, asked in enumerate(record.requests) if folder.answer(k)]
    if len(made) >= answered >= record.latest.requests:  # or else an earlier row is still empty
        best = stages.search.sampler.codes(stages.search.run.recommended).tolist()
        record.origin, record.latest = origin, Place(answered, _fact(stages.standing), best)
    wanted = folder.settle()

    before = sum(asked.size for asked in made[: origin.requests])
    notes = [WENT_ON.format(before)] * bool(before)
    result = result_of(stages, campaign, campaign.audit.trust(), notes)
    if stages.stopped == WAITING:
        task = f"Waiting: make the runs in {wanted}, fill them in, and solve again."
        result = replace(result, notes=(*result.notes * bool(made), task))
    spent = {p: sum(a.size for a in made if a.purpose == p) for p in (SEARCH, CONFIRMATION)}
    result = replace(result, problem=problem.declared, budget=call.budget, spent=spent)
    return _as_written(problem, result)


def _replay(
    problem: Formulation, folder: Folder, origin: Place, call: Call, earlier: Past
) -> tuple[Stages, Campaign, int] | None:
    """The solve from `origin` on, and how many requests it took; None if it asks for others."""
    record, desk = folder.record, Desk(folder, origin.requests, call.budget)
    limits = record.latest.standing and record.latest.standing["limits"]
    if origin.requests < len(record.requests) and limits not in (None, limits_of(problem)):
        return None
    declared = replace(problem.declared, simulation=desk)
    if declared.on_failure == "retry":  # that is for whoever makes the runs
        declared = replace(declared, on_failure="stop")
    # Even with none left, there must be a ladder to hold the design in hand.
    left = max(call.budget - sum(asked.size for asked in record.requests[: origin.requests]), 1)
    served, past = formulate(declared), _past(problem, folder, origin, earlier)
    audit = Audit(served, left, at_stake=False)

    stage = call.budget if call.until is None else min(call.budget, FIRST_STAGE)
    least = max(int(LEAST_ROUND * stage), 1)
    solver = call.solver
    if isinstance(solver, Tuning):
        solver = cast(Solver, replace(cast(Tuning, solver), least_round=least))
    campaign = Campaign(served, solver, left, call.seed, call.start, past, call.common, audit)
    campaign.tuning = replace(campaign.tuning, least_round=least)
    stages = Stages(campaign, past, call.confirm, call.until, call.has_today)

    def intent() -> tuple[str, float | None]:
        test = stages.ladder.tester.test if stages.ladder else None
        return campaign.step, test.stake if test else None

    desk.intent = intent
    if stages.ladder:
        at_start = call.has_today and problem.response is not None  # it takes a last round
        last = origin.requests + MOST_ROUNDS - at_start
        stages.ladder.rounds_left = lambda: last - desk.answered
    try:
        stages.run()
    except Diverged:
        return None
    except Waiting:
        stages.stopped = WAITING
        return stages, campaign, desk.answered
    return (stages, campaign, desk.answered) if desk.answered == len(record.requests) else None


def _fact(standing: Standing) -> Fact:
    return fact_of(standing) | {"limits": standing.limits}


def _past(problem: Formulation, folder: Folder, place: Place, earlier: Past) -> Past:
    if not place.requests or place.standing is None:
        return earlier
    draws = [*earlier.draws, *(d for k in range(place.requests) for d in _draws(folder, k))]
    standing = standing_from(place.standing, draws, problem)
    best = standing.in_hand.codes if standing.in_hand else np.array(place.best)
    return Past(draws, best, replace(standing, limits=place.standing["limits"]))


def _draws(folder: Folder, request: int) -> list[Draw]:
    asked, key = folder.record.requests[request], folder.record.requests[request].key
    if (answer := folder.answer(request)) is None:
        return []
    failed, draws = {point for point, _ in answer.failures}, []
    for point, (codes, salt) in enumerate(zip(asked.codes, asked.salts, strict=True)):
        outputs = {} if point in failed else {k: v[point] for k, v in answer.outputs.items()}
        draws.append(Draw(np.array(codes), (key[0], key[1]), asked.first, salt, outputs))
    return draws


def _after_last_request(problem: Formulation, folder: Folder, earlier: Past) -> Place:
    """The latest place, with the test in hand and any under way settled as they were staked."""
    latest, requests = folder.record.latest, folder.record.requests
    place = replace(latest, requests=len(requests))
    if (standing := _past(problem, folder, place, earlier).standing) is None:
        return place
    tests = [(standing.in_hand, standing.stake)] if standing.in_hand else []
    for request in range(latest.requests, len(requests)):
        if stake := requests[request].stake:
            tests += [(draw, [stake] * len(problem.stochastic)) for draw in _draws(folder, request)]
    held, standing = standing.in_hand, replace(standing, in_hand=None)
    for test, shares in tests:
        limits = staked(problem.stochastic, shares)
        trust = UNAUDITED.for_a_past_pass() if test is held else UNAUDITED
        if test.outputs and judge(problem, test.outputs, limits, trust=trust).verdict == "feasible":
            standing = replace(standing, in_hand=test, stake=shares)
        else:
            standing = replace(standing, account=max(standing.account - max(shares), 0.0))
    return replace(place, standing=_fact(standing))


def _as_written(problem: Formulation, result: Result) -> Result:
    """The design with the digits that were run, unless they break a rule."""
    codes = shortened(problem.layout, problem.layout.encode(result.x))
    if problem.broken_rules(codes):
        return result
    x, objective = problem.layout.decode(codes), result.objective
    if problem.response is None and not np.isnan(objective.mean):
        objective = known(problem.known(codes), objective.n)
    last = [replace(rung, x=x, objective=objective) for rung in result.ladder[-1:]]
    return replace(result, x=x, objective=objective, ladder=(*result.ladder[:-1], *last))
