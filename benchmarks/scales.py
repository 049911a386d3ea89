"""Freeze the scale of each suite problem that has none: python -m benchmarks scales

Run it once for a new problem, after benchmarks/suites.py has made the first ten runs of the
built-in solvers. A scale that exists is never changed. docs/measurements/leaderboards.md gives
the rules. The runs of `auto` can supply a best design, but no start value or target.
"""

import dataclasses
import json
import time

import numpy as np

from simopt._modelling import formulate
from simopt.studies import Scale, _suites
from simopt.studies._archive import unpack_runs
from simopt.studies._history import is_feasible
from simopt.studies._metrics.ends import CLEAR_LEAD, errors_near, frozen_ends
from simopt.studies._metrics.scores import judged_draws
from simopt.studies._metrics.trials import Trials
from simopt.studies._postreplication import PostReplicator, reference_point
from simopt.studies._reference import read_archive
from simopt.studies._suites import Suite, stamp

from .suites import problems_of

LADDER = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001)
OFTEN, SELDOM = 0.25, 0.02
"""The shares of runs that must end under the loosest target, and under the finest."""
RUNS, FINALISTS, POLISH_SECONDS = 10, 10, 1.2


class Judge:
    """A problem's own post-replications, on the codes of its variables."""

    def __init__(self, planned):
        self.facts, self.problem = planned.facts, formulate(planned.problem)
        self.layout = self.problem.layout
        self._judge = PostReplicator(self.problem, self.facts.seed, self.facts.postreplications)

    def __call__(self, x):
        """The signed objective, which is infinite if x is infeasible; and its deviations."""
        codes = self.layout.start.copy()
        codes[: self.layout.size] = x[: self.layout.size]
        means, _, deviations = self._judge(codes[None])
        return self.facts.sign * means[0, 0] if is_feasible(means)[0] else np.inf, deviations[0, 0]


def polished(judge, points):
    """The best of `points`, improved by random steps and by steps toward the others."""
    size, rng = judge.layout.size, np.random.default_rng(0)
    low, high = judge.layout.low[:size], judge.layout.high[:size]
    whole = np.array([variable["kind"] != "real" for variable in judge.facts.variables])
    points = np.array([x[:size] for x in points])
    best, began = min(points, key=lambda x: judge(x)[0]), time.process_time()
    while time.process_time() - began < POLISH_SECONDS:
        step = (points[rng.integers(len(points))] - best) * rng.uniform(-0.5, 1)
        if rng.random() < 0.75:
            moved = rng.choice(size, min(rng.integers(1, 4), size), replace=False)
            step = np.zeros(size)
            reach = np.maximum(10 ** rng.uniform(-3, -0.7) * (np.abs(best) + 1e-3), whole)
            step[moved] = (rng.standard_normal(size) * reach)[moved]
        trial = np.clip(np.where(whole, np.rint(best + step), best + step), low, high)
        if judge(trial)[0] < judge(best)[0]:
            best = trial
    return best


def best_of(judge, runs):
    """The signed best value, and its deviations."""
    facts, declared = judge.facts, reference_point(judge.problem)
    if facts.optimum_is_exact and facts.judged_exactly:
        return facts.sign * facts.optimum, np.zeros(1)
    ended = sorted((r for r in runs if r.feasible[-1]), key=lambda r: facts.sign * r.objective[-1])
    points = [run.points[-1] for run in ended[:FINALISTS]]
    if declared is not None:
        value, deviations = judge(declared)
        rival, others = min(map(judge, points), key=lambda judged: judged[0])
        if value - rival <= CLEAR_LEAD * np.std(deviations - others) / len(others) ** 0.5:
            return value, deviations
        points.append(declared)
    return judge(polished(judge, points))


def start_of(judge, runs):
    """The start's value or, if it is infeasible, the median at which a run first was feasible."""
    value, deviations = judge(judge.layout.start)
    if np.isfinite(value):
        return value, deviations, True
    firsts = [(run, run.feasible.argmax()) for run in runs if run.feasible.any()]
    firsts.sort(key=lambda first: judge.facts.sign * first[0].objective[first[1]])
    run, place = firsts[len(firsts) // 2]
    value = run.objective[place]
    return judge.facts.sign * value, run.batches[place, 0] - value, False


def with_targets(scale, facts, runs):
    best = {"optimum_objective": scale.best}
    best["optimum_batches"] = [scale.best + deviation for deviation in scale.best_deviations]
    field, ends = Trials(dataclasses.replace(facts, **best), runs, {}), frozen_ends(facts, scale)
    finals = next(judged_draws(field, ends))[0][0, field.lasts]
    errors = errors_near(field, ends, LADDER)
    fair = [t for t in LADDER if errors[t] <= t and np.mean(finals < t) >= SELDOM] or LADDER[:1]
    finest = LADDER.index(fair[-1])
    often = [k for k in range(3) if np.mean(finals < LADDER[k]) >= OFTEN]
    loosest = max(min(max(often, default=0), finest - 2), 0)
    places = sorted({loosest, (loosest + finest) // 2, finest})
    targets = [LADDER[place] for place in places]
    return dataclasses.replace(scale, targets=targets, resolution=round(errors[targets[-1]], 6))


def freeze(suite, planned):
    facts, judge, runs = planned.facts, Judge(planned), {}
    for entry in suite.solvers:
        parts = archive.parts if (archive := read_archive(entry["name"])) else {}
        runs[entry["name"]] = unpack_runs(parts.get(stamp(facts), []), entry["name"])[1][:RUNS]
    field = [run for name, own in runs.items() if name not in ("auto", "centre") for run in own]
    start, start_deviations, feasible = start_of(judge, field)
    best, best_deviations = best_of(judge, field + runs.get("auto", []))
    assert np.isfinite(best) and best < start, facts.label
    known = facts.optimum_is_exact and np.isclose(facts.sign * best, facts.optimum)

    def kept(deviations):
        return [float(f"{d:.4g}") for d in deviations] if deviations.any() else []

    scale = Scale(
        start=float(facts.sign * start),
        best=float(facts.sign * best),
        targets=[suite.within / (start - best)] if suite.within else [],
        basis="known optimum" if known else "best known",
        starts_feasible=feasible,
        start_deviations=kept(start_deviations),
        best_deviations=kept(best_deviations),
        selection=bool(suite.within),
    )
    scale = scale if suite.within else with_targets(scale, facts, field)
    print(facts.label, scale, flush=True)
    return dataclasses.asdict(scale)


def main():
    old, scales, stamps = _suites.frozen()["scales"], {}, {}
    for suite in map(Suite.read, _suites.names()):
        stamps[suite.name] = [stamp(problem.facts) for problem in problems_of(suite.name)]
        for mark, problem in zip(stamps[suite.name], problems_of(suite.name), strict=True):
            scales[mark] = scales.get(mark) or old.get(mark) or freeze(suite, problem)
    suites, scales = (
        ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in table.items())
        for table in (stamps, scales)
    )
    text = f'{{"suites": {{\n{suites}\n}},\n"scales": {{\n{scales}\n}}}}\n'
    (_suites.folder() / _suites.SCALES).write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
