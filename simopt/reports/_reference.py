"""What a report says of the reference results in it."""

from ..studies import Results
from ..studies._metrics.analysis import StudyMetrics
from ..studies._metrics.profiles import mean_measure
from ._findings import standing_of
from ._words import count, listed


def reference_findings(results: Results, analysis: StudyMetrics) -> list[str]:
    """Where each of the user's solvers stands."""
    if results._reference is None:
        return []
    untuned, sentences = _untuned(results), []
    areas = {solver: float(band.estimate) for solver, band in analysis.solvability.items()}
    apart = {}
    if 0 < len(untuned) < len(results.problems):
        for solver in areas:
            cells = [analysis.scores(label).cells.get(solver) for label in untuned]
            apart[solver] = float(mean_measure(cells, "solvability").estimate)
    for solver in analysis.focus:
        text = f"{solver} is {_place(areas, solver)} of {len(areas)}, with an area of"
        text += f" {areas[solver]:.2f} under its solvability profile"
        if apart:
            text += f"; it is {_place(apart, solver)} on the {count(len(untuned), 'problem')}"
            text += " like none that auto was tuned on"
        standing = standing_of(solver, analysis.comparisons(None, "solvability"))
        fair = ["Each pair is compared on the problems that both ran."] * bool(standing)
        sentences.append(" ".join([f"{text}.", *standing, *fair]))
    return sentences


def coverage_findings(results: Results) -> list[str]:
    """How much of the suite the report covers."""
    if (reference := results._reference) is None:
        return []
    sentences = []
    for suite, labels in reference.suites:
        if 0 < (shown := sum(label in results.problems for label in labels)) < len(labels):
            sentences.append(
                f"This covers only {shown} of the {len(labels)} problems of the suite {suite.name}."
            )
    if reference.left_out:
        sentences.append(f"Left out, for want of reference results: {listed(reference.left_out)}.")
    return sentences


def reference_methods(results: Results) -> list[str]:
    if (reference := results._reference) is None:
        return []
    suites = [f"{suite.name} (version {suite.version})" for suite, _ in reference.suites]
    sentences = [f"The problems are from simopt's suite{'s' * (len(suites) > 1)} {listed(suites)}."]
    if shipped := [label for label in results.solvers if label in reference.solvers]:
        versions = listed((f"{name} {number}" for name, number in reference.versions.items()), None)
        sentences.append(
            f"Runs of {listed(shipped, None)} come from its reference results, which were made on "
            f"another machine, with {versions}; their times do not compare with others."
        )
    if "auto" in shipped:
        untuned = _untuned(results)
        sentences.append(
            f"auto was tuned on no model of the same kind as {listed(untuned, None)}, by a "
            "comparison with the list of its tuning models; it was tuned on the other problems, "
            "or on ones like them."
            if untuned
            else "auto was tuned on each of these problems, or on one like it."
        )
    return sentences


def _untuned(results: Results) -> list[str]:
    assert results._reference is not None
    marked = {
        label
        for suite, labels in results._reference.suites
        for label, untuned in zip(labels, suite.untuned, strict=True)
        if untuned
    }
    return [label for label in results.problems if label in marked]


def _place(areas: dict[str, float], solver: str) -> str:
    place = 1 + sum(area > areas[solver] for area in areas.values())
    ending = "th" if 10 < place % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(place % 10, "th")
    return f"{'joint ' * (list(areas.values()).count(areas[solver]) > 1)}{place}{ending}"
