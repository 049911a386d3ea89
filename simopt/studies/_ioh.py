"""Results in the format of IOHprofiler, which IOHanalyzer and IOHinspector read.

The zip file has a folder for each solver, with a JSON file and a data file for each problem. The
value `raw_y` is the gap, so that an infeasible point or a failed run counts as no progress.
"""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from .._basics.writing import write_whole
from ._metrics.analysis import analyse
from ._metrics.scores import judged_draws
from ._results import Results

FORMAT_VERSION = "0.3.15"
ATTRIBUTES = ("evaluations", "raw_y")


def write_ioh(results: Results, path: Path) -> int:
    """Returns the number of runs written."""
    analysis, written = analyse(results, None), 0
    with zipfile.ZipFile(whole := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        for number, scores in enumerate(analysis.problems, start=1):
            facts = scores.facts
            data = f"data_f{number}/IOHprofiler_f{number}_DIM{len(facts.variables)}.dat"
            for solver in scores.cells:
                assert scores.ends is not None
                trials = analysis.trials(facts.label, solver)
                (gap,), _, _ = next(judged_draws(trials, scores.ends))
                pieces = (np.split(column, trials.firsts[1:]) for column in (trials.spent, gap))
                lines, runs = [], []
                for spent, gaps in zip(*pieces, strict=True):
                    # Evaluations count from 1, and the last recommendation stands to the budget.
                    steps = dict(zip(np.maximum(spent, 1).tolist(), gaps.tolist(), strict=True))
                    steps[facts.budget] = float(gaps[-1])
                    lines += [" ".join(ATTRIBUTES), *(f"{n} {y!r}" for n, y in steps.items())]
                    least = min(steps, key=steps.__getitem__)
                    best = {"evals": least, "y": steps[least], "x": []}
                    runs.append({"instance": 1, "evals": facts.budget, "best": best})
                heading: dict[str, Any] = {
                    "version": FORMAT_VERSION,
                    "suite": "simopt",
                    "function_id": number,
                    "function_name": facts.label,
                    "maximization": False,
                    "algorithm": {"name": solver, "info": ""},
                    "attributes": ATTRIBUTES,
                    "scenarios": [{"dimension": len(facts.variables), "path": data, "runs": runs}],
                }
                folder = f"solver_{analysis.solvers.index(solver) + 1}"
                file.writestr(f"{folder}/IOHprofiler_f{number}.json", json.dumps(heading))
                file.writestr(f"{folder}/{data}", "\n".join([*lines, ""]))
                written += len(runs)
    write_whole(path, whole.getvalue())
    return written
