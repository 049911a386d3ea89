"""What a study shows, in sentences. None claims more than its test supports."""

import math
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..studies._metrics.analysis import StudyMetrics
from ..studies._metrics.comparisons import Comparison
from ..studies._metrics.scores import Scores
from ._words import BASES, MOST_NAMED, about, count, gap, gaps, listed, percent, significant

CASES = {
    "infeasible start": "The start is infeasible, so gap 1 is the value of a poor design at which "
    "a run first became feasible.",
    "optimal start": "Nothing feasible beats the start, so a run's gap is 0 while it stays as "
    "good, and 1 at a worse point.",
    "no feasible point": "No recommendation was feasible, so no run counts as solved.",
    "no runs": "No solver ran on this problem.",
}
BLURRED = (
    "The post-replications cannot tell the start from the best value, so these gaps are mostly "
    "noise: use more post-replications."
)


def study_findings(analysis: StudyMetrics, missing: pd.DataFrame, ranking: list[str]) -> list[str]:
    """A `ranking` stands in place of that by the solvability profile."""
    cells = [cell for problem in analysis.problems for cell in problem.cells.values()]
    if not any(cell.done.any() for cell in cells):
        return ["No run finished, so there is nothing to compare.", *_missing(missing)]
    sentences = ranking or _leader(analysis) + ([] if analysis.focus else _winners(analysis))
    sentences = sentences + _infeasible(analysis)
    if not analysis.replicated:
        sentences.append(
            "With one macroreplication there are no intervals or tests, and any difference may be "
            "chance: run 10 or more."
        )
    for case, consequence in (
        ("no feasible point", "No run found a feasible point on {}."),
        ("optimal start", "Nothing beat the start on {}, where staying there counts as solved."),
    ):
        if names := [p.facts.label for p in analysis.problems if _finished(p) and p.case == case]:
            sentences.append(consequence.format(listed(names)))
    if names := [problem.facts.label for problem in analysis.problems if problem.blurred]:
        sentences.append(f"On {listed(names)} the gaps are mostly post-replication noise.")
    return sentences + unresolved(analysis) + _missing(missing)


def unresolved(analysis: StudyMetrics, most: int | None = MOST_NAMED) -> list[str]:
    """Which targets are left out of which problems' scores."""
    coarse: dict[tuple[float, ...], list[str]] = {}
    for scores in analysis.problems:
        if not scores.facts.scale and (left := analysis.scoring.targets[len(scores.targets) :]):
            coarse.setdefault(left, []).append(scores.facts.label)
    return [
        f"On {listed(labels, most)} the post-replications do not resolve {gaps(left)}, so "
        f"{'those target gaps are' if len(left) > 1 else 'that target gap is'} not scored there."
        for left, labels in coarse.items()
    ]


def problem_findings(analysis: StudyMetrics, scores: Scores) -> list[str]:
    if scores.cells and not _finished(scores):
        return ["Every run failed."]
    sentences = []
    if best := best_solver(scores):
        mean, rivals = scores.cells[best].measures["gap"].values.mean(), len(scores.cells) > 1
        capped = " with gaps capped at 1" if scores.cells[best].gap.max() > 1 else ""
        what = "has the smallest mean final gap," if rivals else "ends with a mean gap of"
        comparisons = analysis.comparisons(scores.facts.label, "gap")
        standing = [] if _is_rival(analysis, best) else standing_of(best, comparisons)
        sentences.append(" ".join([f"{best} {what} {gap(mean)}{capped}.", *standing]))
        for own in (solver for solver in analysis.focus if solver in scores.cells.keys() - {best}):
            opening = f"{own} ends at {gap(scores.cells[own].measures['gap'].values.mean())}."
            sentences.append(" ".join([opening, *standing_of(own, comparisons)]))
    if scores.case in CASES:
        sentences.append(CASES[scores.case])
    return sentences + [BLURRED] * scores.blurred


def problem_description(scores: Scores) -> str:
    facts = scores.facts
    limits = [*facts.constraints, *(f"“{rule}”" for rule in facts.deterministic_constraints)]
    judge = (
        "by formula" if facts.judged_exactly else f"on {facts.postreplications:,} post-replications"
    )
    text = f"{facts.sense.capitalize()} over {count(len(facts.variables), 'variable')}"
    text += f", subject to {listed(limits)}" if limits else ""
    text += f". The budget is {count(facts.budget, 'replication')}, and points are judged {judge}."
    if math.isfinite(scores.reference):
        origin = "" if scores.case == "infeasible start" else " (the start)"
        text += (
            f" Gap 1 is {significant(scores.reference)}{origin} and gap 0 is "
            f"{significant(scores.best)} ({BASES[scores.basis]})."
        )
    return text


def best_solver(scores: Scores) -> str | None:
    """The one with the smallest mean capped gap, if any made progress."""
    means = {solver: cell.measures["gap"].values.mean() for solver, cell in scores.cells.items()}
    return min(means, key=means.__getitem__) if means and min(means.values()) < 1 else None


def _is_rival(analysis: StudyMetrics, solver: str) -> bool:
    """Whether it is a reference solver, which is tested only against the user's."""
    return bool(analysis.focus) and solver not in analysis.focus


def _finished(scores: Scores) -> bool:
    return any(cell.done.any() for cell in scores.cells.values())


def _leader(analysis: StudyMetrics) -> list[str]:
    leader, band = next(iter(analysis.solvability.items()))
    area, low, high = band.last()
    loosest, several = analysis.scoring.targets[0], len(analysis.scoring.targets) > 1
    shares = [np.isfinite(cell.times[0]).mean() for cell in analysis.cells(leader) if cell]
    solved = sum(shares) / len(analysis.problems)
    if not solved and analysis.own_targets:
        return ["No run ended under a target, so profiles show nothing."]
    if not solved:
        return [
            f"No run {'reached' if analysis.scoring.first_crossing else 'ended at'} "
            f"{'a' if several else 'the'} target, a gap under {loosest:g}, so profiles show "
            "nothing: raise the budget, or report with a larger --target."
        ]
    figure = f"{area:.2f}" + ("" if math.isnan(low) else f" (95% interval {low:.2f} to {high:.2f})")
    closed = f"closes {100 * (1 - loosest):g}% of the gap"
    closed = "meets the loosest target" if analysis.own_targets else closed
    closed += f" in {percent(solved)} of runs"
    if len(analysis.solvers) == 1:
        return [f"{leader} {closed}. The area under its solvability profile is {figure}."]
    sentences = [
        f"{leader} has the largest area under the solvability profile, {figure}, and {closed}."
    ]
    standing = standing_of(leader, analysis.comparisons(None, "solvability"))
    if standing and not analysis.focus:
        if any(None in analysis.cells(solver) for solver in analysis.solvers):
            opening = standing[0]
            standing[0] = f"On the problems that both ran, {opening[0].lower()}{opening[1:]}"
        sentences = [" ".join([*sentences, *standing])]
    return sentences


def standing_of(solver: str, comparisons: Iterable[Comparison]) -> list[str]:
    """How one solver stands against each of the others."""
    rivals = {
        c.second if c.first == solver else c.first: c
        for c in comparisons
        if solver in (c.first, c.second) and c.test.pairs > 1
    }
    ahead = [name for name, c in rivals.items() if c.separated and c.first == solver]
    behind = [name for name, c in rivals.items() if c.separated and c.first != solver]
    if len(behind) > MOST_NAMED:  # so that those named are the furthest ahead
        behind.sort(key=lambda name: -abs(rivals[name].test.difference))
    close = sorted(
        (n for n, c in rivals.items() if not c.separated), key=lambda n: rivals[n].needed
    )
    sentences = []
    if ahead:
        others = listed(ahead)
        if len(ahead) == len(rivals) > 2:
            others = "every other solver"
        elif len(ahead) > MOST_NAMED:
            others = f"{len(ahead)} of the other {len(rivals)}"
        sentences.append(f"It is significantly ahead of {others}.")
    if behind:
        opening = sentences.pop().removesuffix(".") + ", but" if ahead else "It is significantly"
        sentences.append(f"{opening} behind {listed(behind)}.")
    countable = [name for name in close if math.isfinite(rivals[name].needed)]
    same = [name for name in close if rivals[name].test.difference == 0]
    hidden = [name for name in close if name not in countable + same]
    if countable:
        least, most = (about(rivals[countable[end]].needed) for end in (0, -1))
        needed = least if least == most else f"{least} to {most}"
        sentences.append(
            f"The data cannot separate it from {listed(countable)}; about {needed} "
            "macroreplications would."
        )
    if hidden:
        sentences.append(
            f"To separate it from {listed(hidden)} would take more post-replications."
            if countable
            else f"The data cannot separate it from {listed(hidden)}; that would take more "
            "post-replications."
        )
    if same:
        sentences.append(f"It ties with {listed(same)}.")
    return sentences


def _winners(analysis: StudyMetrics) -> list[str]:
    contested = [p for p in analysis.problems if len(p.cells) > 1 and best_solver(p)]
    if not contested:
        return []
    won: dict[str, list[str]] = {}
    clear = []
    for scores in contested:
        best, label = str(best_solver(scores)), scores.facts.label
        own = [c for c in analysis.comparisons(label, "gap") if best in (c.first, c.second)]
        tied = any(c.test.difference == 0 for c in own)
        won.setdefault("" if tied else best, []).append(label)
        if own and all(c.separated and c.first == best for c in own):
            clear.append(label)
    ties = won.pop("", [])
    named = len(contested) <= MOST_NAMED + 1
    parts = [
        f"{solver} (on {listed(names) if named else count(len(names), 'problem')})"
        for solver, names in sorted(won.items(), key=lambda item: -len(item[1]))
    ]
    text = ""
    if parts:
        text = f"The smallest mean final gap belongs to {listed(parts)}."
        if clear:
            text += f" That lead is significant against every rival on {listed(clear)}."
        elif analysis.replicated:
            text += " No such lead is significant against every rival."
    return [f"{text} Solvers tie for it on {listed(ties)}.".strip() if ties else text]


def _infeasible(analysis: StudyMetrics) -> list[str]:
    tallies: dict[str, list[int]] = {}
    for scores in analysis.problems:
        if scores.facts.constraints or scores.facts.deterministic_constraints:
            for solver, cell in scores.cells.items():
                tally = tallies.setdefault(solver, [0, 0])
                tally[0] += int((cell.done & ~cell.feasible).sum())
                tally[1] += int(cell.done.sum())
    bad, finished = (sum(tally[i] for tally in tallies.values()) for i in (0, 1))
    if not bad:
        return ["Every finished run on a constrained problem ended feasible."] * bool(finished)
    text = f"{bad:,} of {count(finished, 'run')} on constrained problems ended infeasible"
    if len(tallies) > 1 and bad < finished:
        worst = max(tallies, key=lambda solver: tallies[solver][0] / max(tallies[solver][1], 1))
        own, of = tallies[worst]
        text += f"; {worst} has the highest rate, {own:,} of {of:,}"
    return [text + ". An infeasible point never counts as progress."]


def _missing(missing: pd.DataFrame) -> list[str]:
    failed, skipped, absent = (
        missing[missing["status"] == status] for status in ("failed", "skipped", "not run")
    )
    sentences = []
    if len(failed):
        sentences.append(
            f"{count(int(failed['runs'].sum()), 'run')} failed, of "
            f"{listed(failed['solver'].unique())}. A failed run counts as unsolved."
        )
    if len(skipped):
        sentences.append(
            f"{count(len(skipped), 'pair')} of solver and problem could not run, involving "
            f"{listed(skipped['solver'].unique())}. Profiles count such a problem as unsolved."
        )
    if len(absent):
        sentences.append(
            f"The study is incomplete: runs are missing for {count(len(absent), 'pair')} of solver "
            "and problem."
        )
    return sentences
