"""The tables of docs/measurements/leaderboards.md, from the shipped reference results.

`python benchmarks/suites.py` writes them. They come the way a user's report does: a study of the
suite, with a solver that stays at the start, is joined to the reference results.
"""

import tempfile

import simopt
from simopt import reports
from simopt.studies._metrics.analysis import analyse
from simopt.studies._suites import Suite

from .record import ROOT, record

DRAWN = 6
"""The README's figure shows so many leaders of the suite `continuous`."""


class Stay(simopt.Solver):
    def search(self, run):
        pass


def overall(results, untuned):
    apart = reports.solvability_table(results.select(problems=untuned)).set_index("solver")
    done = results.runs[results.runs.status != "skipped"]
    runs = done.groupby("solver").macroreplication.nunique()
    return [
        {
            "Solver": f"`{row.solver}`",
            "Score": f"{row.area:.2f} ({row.area_low:.2f} to {row.area_high:.2f})",
            "On † alone": f"{apart.area[row.solver]:.2f}" if row.solver in apart.index else "",
            "Problems": row.problems,
            "Runs on each": int(runs[row.solver]),
            "Ended feasible": f"{row.feasible:.0%}",
            "Solver seconds": f"{row.solver_seconds:.2g}",
        }
        for row in reports.solvability_table(results).itertuples()
    ]


def by_problem(results, untuned):
    analysis, rows = analyse(results, None), []
    finest = reports.problem_table(results).set_index("problem").finest_target
    for label, facts in results.problems.items():
        cells = analysis.scores(label).cells
        scores = {s: cell.measures["solvability"].values.mean() for s, cell in cells.items()}
        gaps = {s: cell.measures["gap"].values.mean() for s, cell in cells.items()}
        rival = max(scores.keys() - {"auto"}, key=lambda s: (scores[s], -gaps[s], s))
        place = 1 + sum(score > scores["auto"] for score in scores.values())
        ahead = {
            measure: [
                f"`{c.first}`"
                for c in analysis.comparisons(label, measure)
                if c.second == "auto" and c.test.p_value < 0.05
            ]
            for measure in ("solvability", "gap")
        }
        if ahead["solvability"]:
            standing = f"**behind** {', '.join(ahead['solvability'])}"
        elif not any(scores.values()):
            standing = "no solver scores"
        else:
            standing = "first" if scores["auto"] > scores[rival] else f"tied (place {place})"
        if ahead["gap"]:
            standing += f"; **final gap behind** {', '.join(ahead['gap'])}"
        rows.append(
            {
                "Problem": f"`{label}`" + " †" * (label in untuned),
                "Budget": f"{facts.budget:,}",
                "Finest target": f"{finest[label]:g}",
                "`auto`": f"{scores['auto']:.2f} ({gaps['auto']:z.2g})",
                "Best of the others": f"`{rival}` {scores[rival]:.2f} ({gaps[rival]:z.2g})",
                "`auto` is": standing,
            }
        )
    return rows


def write_leaderboards(suite: Suite) -> None:
    with tempfile.TemporaryDirectory() as folder:
        study = simopt.Study.of_suite(suite.name, [Stay], macroreplications=1)
        simopt.run(study, folder, workers=1, progress=False)
        results = simopt.load(folder, reference=True)
        results = results.select(solvers=[entry["name"] for entry in suite.solvers])
        untuned = [k for k, never in zip(results.problems, suite.untuned, strict=True) if never]
        command = f"python benchmarks/suites.py {suite.name}"
        record(f"suite-{suite.name}", overall(results, untuned), command)
        record(f"suite-{suite.name}-problems", by_problem(results, untuned), command)
        if suite.name == "continuous":
            leaders = list(reports.solvability_table(results).solver[:DRAWN])
            ax = reports.plot_solvability(results, solvers=leaders, bands=True)
            ax.figure.savefig(ROOT / "docs" / "solvability.png", dpi=170)
