"""From the stages of a solve, finished or not, to its result."""

from dataclasses import replace

from .._declarations import overall_verdict
from .._ladder import alternative_note, unproved_note
from .._simulators import failure_note
from .._verdicts import Trust, withheld
from .campaign import Campaign
from .result import Result
from .stages import Stages


def result_of(stages: Stages, campaign: Campaign, trust: Trust, last_notes: list[str]) -> Result:
    (outcome, confirmed), search, trace = stages.outcome(), stages.search, stages.trace()
    checks, further = outcome.constraints, stages.further_saving
    if search.missed_the_rules:
        checks = tuple(replace(check, verdict="undecided") for check in checks)
    checks = checks if trust.sound else withheld(checks)
    if doubted := checks != outcome.constraints or not trust.sound:
        outcome = replace(outcome, more_replications=None, unproved=None, alternatives=())
        further = None
    notes = [*search.journal.notes, *stages.notes, *outcome.notes * trust.sound]
    if outcome.unproved and not (outcome.start and outcome.start.x is outcome.unproved.x):
        notes.append(unproved_note(outcome.unproved))
    flat = campaign.problem.layout.flat
    notes += [alternative_note(a, flat(a.x)[str(a.variable)]) for a in outcome.alternatives]
    stayed = search.run.space.dimension and flat(outcome.x) == flat(search.run.named(search.start))
    if stayed and not stages.stopped_early:
        notes.append("The search never left its start: it could show no other design to be better.")
    if further is not None and not stages.stopped_early:
        amount = f"about {further:.1%}" if further >= 0.0005 else "nothing"
        notes.append(f"Twice the replications would probably save {amount}.")
    failures = tuple(campaign.tally.failures)
    notes += [failure_note(failures, campaign.problem.on_failure), *trust.texts, *last_notes]
    return Result(
        x=outcome.x,
        objective=outcome.objective,
        verdict=overall_verdict(checks),
        constraints=checks,
        confirmed=confirmed,
        more_replications=outcome.more_replications,
        spent=campaign.spent,
        budget=campaign.budget,
        seed=campaign.seed,
        solver=campaign.solver.name,
        stop_reason=trace.stop_reason,
        notes=tuple(filter(None, notes)),
        details=trace.details,
        problem=campaign.problem.declared,
        failures=failures,
        responses=outcome.responses,
        start=outcome.start,
        saving=outcome.saving,
        unproved=outcome.unproved,
        alternatives=outcome.alternatives,
        ladder=() if doubted else stages.rungs,
        further_saving=further,
        _trace=trace,
        _ledger=campaign.ledger,
        _standing=replace(stages.standing, in_hand=None) if doubted else stages.standing,
    )
