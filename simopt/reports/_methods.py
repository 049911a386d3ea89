"""The methods paragraph: what was run and how it was analysed."""

from collections.abc import Iterable
from pathlib import Path

from .. import __version__
from .._files import command_line
from .._registry import catalogue
from ..studies import Results
from ..studies._metrics.analysis import analyse
from ..studies._metrics.bootstrap import DRAWS
from ..studies._metrics.scoring import TARGETS, Scoring, Targets
from ._findings import unresolved
from ._outcomes import are_selections
from ._reference import reference_methods
from ._words import BASES, count, listed, solved_rule, span

UNRECORDED = (
    "an earlier release's own variant, with automatic scales and sample sizes, whose departures "
    "the store does not record"
)


def methods_paragraph(
    results: Results, *, target: Targets = TARGETS, first_crossing: bool = False
) -> str:
    """A paragraph for a paper: seeds, counts, definitions, versions and the commands to run."""
    scoring = analyse(results, target, first_crossing).scoring
    return (
        f"{methods_prose(results, scoring)} To reproduce: {'; '.join(commands(results, scoring))}"
    )


def methods_prose(results: Results, scoring: Scoring) -> str:
    analysis = analyse(results, **scoring.keywords)
    problems = list(results.problems.values())
    cells = [cell for scores in analysis.problems for cell in scores.cells.values()]
    sentences = [
        f"We {'compared' if results._reference else 'ran'} "
        f"{count(len(results.solvers), 'solver')} ({listed(results.solvers, None)}) on "
        f"{count(len(problems), 'problem')} ({listed(results.problems, None)})."
    ]
    if cells:
        seeds = sorted({facts.seed for facts in problems})
        skipped = len(results.solvers) * len(problems) - len(cells)
        sentences.append(
            f"Each pair had {_spanned([cell.runs for cell in cells], 'macroreplication')} with a "
            f"budget of {_spanned([facts.budget for facts in problems], 'replication')}, from "
            f"seed{'s' * (len(seeds) > 1)} {listed(map(str, seeds), None)}: "
            f"{count(sum(cell.runs for cell in cells), 'run')} in all, of which "
            f"{sum(cell.failed for cell in cells) or 'none'} failed"
            + (f"; {count(skipped, 'pair')} did not run." if skipped else ".")
        )
    sentences += reference_methods(results) + _departures(results, analysis.solvers)
    if common := [facts.label for facts in problems if facts.common_random_numbers]:
        sentences.append(f"Searches used common random numbers{_on(common, results)}.")
    else:
        sentences.append("Searches used independent random numbers at each point.")
    judges = []
    if exact := [facts.label for facts in problems if facts.judged_exactly]:
        judges.append(f"by exact formulas{_on(exact, results)}")
    if posts := [facts.postreplications for facts in problems if not facts.judged_exactly]:
        judges.append(
            f"{'elsewhere ' * bool(exact)}on {_spanned(posts, 'fresh post-replication')}, common "
            "to all solvers"
        )
    if judges:
        checkpoints = _spanned([facts.checkpoints for facts in problems], "checkpoint")
        sentences.append(f"Recommendations at {checkpoints} were judged {', and '.join(judges)}.")
    optima = [
        text + _on(labels, results)
        for basis, text in BASES.items()
        if (labels := [p.facts.label for p in analysis.problems if p.basis == basis])
    ]
    sentences.append(
        "The gap of a recommendation x is (f(x) − f*)/(f0 − f*), where f0 is the objective at the "
        f"start and f* is {', and '.join(optima) or 'the optimum'}."
    )
    if labels := [facts.label for facts in problems if facts.scale]:
        sentences.append(
            f"The suite's version fixes f0 and f*{_on(labels, results)}, so that no score depends "
            "on the other solvers; where the start is infeasible, f0 is a poor feasible design's."
        )
    if labels := [facts.label for facts in problems if facts.whole_solves]:
        sentences.append(
            f"Each run was a whole solve{_on(labels, results)}: confirmation came out of its "
            "budget, and only confirmed designs count as its recommendations."
        )
    if are_selections(results):
        sentences.append(
            "Procedures are scored by their replications and their share of good selections, with "
            "Wilson's 95% interval. A good system is feasible, and nearer to the best than the "
            "least difference that matters."
        )
    simulated = (facts for facts in problems if not facts.judged_exactly and not facts.scale)
    if labels := [facts.label for facts in simulated if facts.optimum_objective is not None]:
        sentences.append(
            f"The reference point was judged on the same post-replications{_on(labels, results)}."
        )
    unscaled = (p for p in analysis.problems if not p.facts.scale)
    if labels := [p.facts.label for p in unscaled if p.case == "infeasible start"]:
        sentences.append(
            f"The start is infeasible{_on(labels, results)}, so f0 is there the worst objective at "
            "which any run first became feasible."
        )
    sentences.append(
        "An infeasible recommendation or a failed run has a gap of at least 1. "
        + " ".join([solved_rule(analysis), *unresolved(analysis, None)])
        + " Unsolved runs are censored at the budget, and a problem that a solver did not run "
        "counts as unsolved."
    )
    if analysis.replicated:
        sentences.append(
            f"Bands are pointwise two-sided 95% intervals from {DRAWS} draws of a two-level "
            "bootstrap over post-replications and macroreplications, widened for small and "
            "skewed samples and, for shares, never narrower than Wilson's interval."
        )
        if len(analysis.solvers) > 1:
            pairs = f"the pairs with {listed(analysis.focus)}" if analysis.focus else "all pairs"
            sentences.append(
                "Solvers are compared by paired t tests, with gaps capped at 1, the "
                f"post-replication variance included, and Holm's correction over {pairs} at 5%."
            )
    if min(len(analysis.solvers), len(analysis.problems)) > 1:
        sentences.append("Ranks across problems use Friedman's and Nemenyi's tests.")
    for software in dict.fromkeys(
        listed((f"{name} {version}" for name, version in session.versions.items()), None)
        + f" on {session.platform}"
        for session in results.sessions
    ):
        sentences.append(f"Runs used {software}.")
    return " ".join([*sentences, f"The analysis used simopt {__version__}."])


def commands(results: Results, scoring: Scoring) -> list[str]:
    """Those that made the results, then the one that makes this report."""
    reference = results._reference is not None
    report = ["simopt", "report", *map(_as_typed, results.folders), *["--reference"] * reference]
    whole = results._unselected or results
    for kind in ("problem", "solver"):
        if list(chosen := getattr(results, f"{kind}s")) != list(getattr(whole, f"{kind}s")):
            report += [f"--{kind}={label}" for label in chosen]
    for target in scoring.targets if scoring.targets != TARGETS else ():
        report += ["--target", f"{target:g}"]
    report += ["--first-crossing"] * scoring.first_crossing
    runs = (
        _for_a_shell(session.command, _as_typed(store.path.parent))
        for store in results._stores
        for session in store.sessions
    )
    return [*dict.fromkeys(runs), command_line(report)]


def _for_a_shell(command: str, folder: str) -> str:
    """A session's command or call, as a command that fills the folder which the report reads."""
    if command.startswith("simopt.run("):
        call = f"{command.rpartition(', out=')[0]}, out={folder!r})"
        code = f"import simopt; {call}"
        plain = not set(code) & set('"$`\\!%')  # then every shell takes it in double quotes
        return f'python -c "{code}"' if plain else command_line(["python", "-c", code])
    if command.startswith("simopt run "):
        return f"{command.rpartition(' --out ')[0]} {command_line(['--out', folder])}"
    return command


def _departures(results: Results, ran: list[str]) -> list[str]:
    """Each departure once, with the solvers that make it."""
    makers: dict[str, list[str]] = {}
    for label in ran:
        facts = results.solvers[label]
        phrases = facts.departures
        if phrases is None:
            phrases = [UNRECORDED] if facts.name in catalogue.built_in("solver") else []
        for phrase in phrases:
            makers.setdefault(phrase.replace("`", ""), []).append(label)
    shared: dict[tuple[str, ...], list[str]] = {}
    for phrase, labels in makers.items():
        shared.setdefault(tuple(labels), []).append(phrase)
    sentences = [
        f"For {listed(labels, None)}: {'; '.join(phrases)}."
        for labels, phrases in sorted(shared.items(), key=lambda item: -len(item[0]))
    ]
    opening = "The solvers depart from the published methods as follows."
    return [opening, *sentences] if sentences else []


def _as_typed(folder: Path) -> str:
    """Relative where it can be, so that a paper does not carry its author's home folder."""
    return str(folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder.name)


def _spanned(numbers: Iterable[int], noun: str) -> str:
    text = span(numbers)
    return f"{text} {noun}{'s' * (text != '1')}"


def _on(labels: list[str], results: Results) -> str:
    return "" if len(labels) == len(results.problems) else f" on {listed(labels, None)}"
