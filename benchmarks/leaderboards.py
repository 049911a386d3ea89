"""The tables of docs/measurements/leaderboards.md and peers.md, and the README's claim.

`python -m benchmarks suites` writes them from the shipped reference results. They come the way a
user's report does: a study of the suite is joined to the reference results.
"""

import json
import re
import tempfile
import textwrap
from contextlib import contextmanager
from operator import itemgetter

import numpy as np

import simopt
from simopt import reports
from simopt.studies._metrics.analysis import analyse
from simopt.studies._metrics.comparisons import compare
from simopt.studies._suites import Suite

from .record import RESULTS, ROOT, record

COMMAND = "python -m benchmarks suites"
DRAWN = 5
"""The README's figure shows so many leaders of the suite `continuous`, and ASTRO-DF."""
CLAIMED = ("continuous", "gradients")
HEADLINE = re.compile(r"- On a score from 0 to 1.*?\)\.\n(?=- |\n)", re.DOTALL)


@contextmanager
def shipped(*suites: Suite):
    """Only the reference results, and the labels of the problems that are marked untuned."""
    with tempfile.TemporaryDirectory() as folder:
        for suite in suites:
            entry = {"name": "centre", "label": "mine"}
            study = simopt.Study.of_suite(suite.name, [entry], macroreplications=1)
            simopt.run(study, folder, workers=1, progress=False)
        results = simopt.load(folder, reference=True)
        marks = (zip(k, suite.untuned, strict=True) for suite, k in results._reference.suites)
        untuned = dict.fromkeys(label for pairs in marks for label, mark in pairs if mark)
        yield results.select(solvers=[s for s in results.solvers if s != "mine"]), list(untuned)


def score(cell):
    return cell.measures["solvability"].values.mean()


def mean_score(problems, solver):
    """A problem that the solver does not take counts as unsolved."""
    return np.mean([score(p.cells[solver]) if solver in p.cells else 0 for p in problems])


def lead(problems, rival, own="auto"):
    """That of `auto`, paired, on the problems that both ran; with its test."""
    (found,) = compare([p.cells for p in problems], [own, rival], "solvability")
    difference = found.test.difference * (1 if found.first == own else -1)
    low, high = difference - found.test.half_width, difference + found.test.half_width
    return f"{difference:z.2f} ({low:z.2f} to {high:z.2f})", found


def overall(results, untuned):
    analysis, rows = analyse(results, None), []
    for row in reports.solvability_table(results).itertuples():
        ran = [p for p in analysis.problems if row.solver in p.cells]
        apart = [p for p in analysis.problems if p.facts.label in untuned]
        rows.append(
            {
                "Solver": f"`{row.solver}`",
                "Score": f"{row.area:.2f} ({row.area_low:.2f} to {row.area_high:.2f})",
                "Problems": row.problems,
                "Where it applies": f"{row.area_where_run:.2f}",
                "Lead of `auto` there": "" if row.solver == "auto" else lead(ran, row.solver)[0],
                **({"On †": f"{mean_score(apart, row.solver):.2f}"} if apart else {}),
                "Runs on each": min(p.cells[row.solver].runs for p in ran),
                "Ended feasible": f"{row.feasible:.0%}",
                "Solver seconds": f"{row.solver_seconds:.2g}",
            }
        )
    return rows


def standings(suite, results, untuned, details):
    """Rows for `auto` on the whole suite, and on its untuned problems."""
    everything = analyse(results, None).problems
    behind = {
        problem.facts.label: "behind" in row["`auto` is"]
        for problem, row in zip(everything, details, strict=True)
    }
    apart = [problem for problem in everything if problem.facts.label in untuned]
    for mark, problems in [("", everything), *[(" †", apart)] * bool(apart)]:
        scores = {solver: mean_score(problems, solver) for solver in results.solvers}
        own = scores.pop("auto")
        rival = max(scores, key=scores.get)
        yield {
            "Suite": f"`{suite.name}`{mark}",
            "Problems": len(problems),
            "`auto`": f"{own:.2f}",
            "Place": 1 + sum(int(other > own) for other in scores.values()),
            "Best of the others": f"`{rival}` {scores[rival]:.2f}",
            "Lead of `auto`": lead([p for p in problems if rival in p.cells], rival)[0],
            "Problems where it is behind": sum(behind[p.facts.label] for p in problems),
        }


def record_standings(suite, rows):
    """In place of the suite's earlier rows."""
    path = RESULTS / "suite-standings.json"
    old = json.loads(path.read_text("utf-8"))["rows"] if path.exists() else []
    kept = [row for row in old if not row["Suite"].startswith(f"`{suite.name}`")]
    record("suite-standings", sorted([*kept, *rows], key=itemgetter("Suite")), COMMAND)


def by_problem(results, untuned, own="auto"):
    rows = []
    for problem in analyse(results, None).problems:
        cells, label = problem.cells, problem.facts.label
        scores = {solver: score(cell) for solver, cell in cells.items()}
        gaps = {solver: cell.measures["gap"].values.mean() for solver, cell in cells.items()}
        rivals = sorted(scores.keys() - {own}, key=lambda s: (-scores[s], gaps[s], s))
        tests = compare([cells], [own, *rivals], "solvability", [own])
        ahead = [f"`{c.first}`" for c in tests if c.second == own and c.test.p_value < 0.05]
        place = 1 + sum(one > scores[own] for one in scores.values())
        standing = "first" if scores[own] > scores[rivals[0]] else f"tied (place {place})"
        if ahead:
            more = f" and {len(ahead) - 3} more" * (len(ahead) > 3)
            standing = f"**behind** {', '.join(ahead[:3])}{more}"
        rows.append(
            {
                "Problem": f"`{label}`" + " †" * (label in untuned),
                "Budget": f"{problem.facts.budget:,}",
                "Targets": ", ".join(f"{target:g}" for target in problem.targets),
                "`auto`": f"{scores[own]:.2f} ({gaps[own]:z.2g})",
                "Best of the others": f"`{rivals[0]}` {scores[rivals[0]]:.2f} "
                f"({gaps[rivals[0]]:z.2g})",
                "`centre`": f"{scores['centre']:.2f}",
                "`auto` is": standing,
            }
        )
    return rows


def selections(results):
    rows = {}
    for row in reports.selection_table(results).itertuples():
        cell = f"{row.good:.0%} on {row.replications:,.0f}"
        cell += f", {row.truncated:.0%} truncated" if row.truncated else ""
        budget = f"{results.problems[row.problem].budget:,}"
        first = {"Problem": f"`{row.problem}`", "Budget": budget, "Runs": row.runs}
        line = rows.setdefault(row.problem, first)
        line |= {"Runs": min(line["Runs"], row.runs), f"`{row.solver}`": cell}
    return list(rows.values())


def peers(problems, library):
    tests = compare([p.cells for p in problems], ["auto", *library], "solvability", ["auto"])
    rows = []
    for solver in library:
        ran = [p for p in problems if solver in p.cells]
        sound = [p for p in ran if not p.cells[solver].failed]
        test = next(c for c in tests if solver in (c.first, c.second))
        rows.append(
            {
                "Solver": solver,
                "Problems": len(ran),
                "Runs that failed": sum(p.cells[solver].failed for p in ran),
                "Its score": f"{np.mean([score(p.cells[solver]) for p in ran]):.2f}",
                "Pairs": test.test.pairs,
                "Lead of `auto`": lead(ran, solver)[0],
                "Holm's p": f"{test.p_holm:.2g}",
                "Lead where none failed": lead(sound, solver)[0] if len(sound) < len(ran) else "",
            }
        )
    return sorted(rows, key=lambda row: -float(row["Its score"]))


def write_claim():
    suites = [Suite.read(name) for name in CLAIMED]
    with shipped(*suites) as (results, untuned):
        problems = analyse(results, None).problems
        record("peers-overall", peers(problems, suites[0].library), COMMAND)
        rows = peers([p for p in problems if p.facts.label in untuned], suites[0].library)
        record("peers-untuned", rows, COMMAND)
    rival, (figure, interval) = rows[0]["Solver"], rows[0]["Lead of `auto`"].split(" ", 1)
    names = " and ".join([", ".join(f"`{k}`" for k in untuned[:-1]), f"`{untuned[-1]}`"])
    text = (
        f"- On a score from 0 to 1, the default solver `auto` differs from {rival}, the best of "
        f"the SimOpt library's there, by **{figure}** (95% interval {interval[1:]}. That is on "
        f"{names}, the problems like none that it was tuned on"
    )
    text = text.replace("differs from", "leads") if float(figure) > 0 else text
    link = f'docs/measurements/peers.md#on-problems-new-to-auto "{rival}: Lead of auto"'
    text = f"{textwrap.fill(text, 104, subsequent_indent='  ')}\n  ([method]({link})).\n"
    readme, found = HEADLINE.subn(lambda _: text, (ROOT / "README.md").read_text("utf-8"))
    if not found:
        raise SystemExit(f"README.md has no headline that begins as this one does:\n{text}")
    (ROOT / "README.md").write_text(readme, encoding="utf-8")


def absences():
    """Where each slow solver is ranked. It may be absent only where it is too slow."""
    for costs in json.loads((RESULTS / "run-times.json").read_text("utf-8"))["rows"]:
        solver, cells = costs.pop("Solver"), {"Ranked": [], "Too slow": []}
        for suite, cost in costs.items():
            ranked = solver.strip("`") in Suite.read(suite.strip("`")).shipped
            if not ranked and not cost.startswith("over"):
                raise SystemExit(f"{solver} is quick enough for {suite}, which does not list it")
            cells["Ranked" if ranked else "Too slow"].append(suite)
        yield {"Solver": solver} | {heading: ", ".join(some) for heading, some in cells.items()}


def write_leaderboards(suites: list[Suite]) -> None:
    for suite in suites:
        with shipped(suite) as (results, untuned):
            if suite.within:
                record(f"suite-{suite.name}", selections(results), COMMAND)
                continue
            record(f"suite-{suite.name}", overall(results, untuned), COMMAND)
            details = by_problem(results, untuned)
            record(f"suite-{suite.name}-problems", details, COMMAND)
            record_standings(suite, standings(suite, results, untuned, details))
            if suite.name == "continuous":
                leaders = list(analyse(results, None).solvability)[:DRAWN]
                drawn = results.select(solvers=dict.fromkeys([*leaders, "ASTRODF"]))
                ax = reports.plot_solvability(drawn, bands=True)
                ax.figure.savefig(ROOT / "docs" / "solvability.png", dpi=170)
    record("suite-absences", list(absences()), COMMAND)
    if any(suite.name in CLAIMED for suite in suites):
        write_claim()
