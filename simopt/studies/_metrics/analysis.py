"""The metrics of one `Results`, each computed once."""

from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np

from ..._basics.errors import InputError, one_of, share
from .._results import Results
from .bootstrap import Band
from .comparisons import Comparison, SolverRanks, compare
from .profiles import mean_measure
from .scores import MEASURES, Cell, Scores, score
from .scoring import Scoring, Targets
from .trials import Trials

MEDIAN = 0.5


class StudyMetrics:
    """Use `analyse`, which shares one among all the figures and tables of a `Results`."""

    def __init__(self, results: Results, scoring: Scoring) -> None:
        self._results: Results = proxy(results)  # or the cache would keep its own key alive
        self.scoring = scoring
        self._scores: dict[tuple[str, float], Scores] = {}
        self._comparisons: dict[tuple[str | None, str], list[Comparison]] = {}

    def scores(self, problem: str, quantile: float = MEDIAN) -> Scores:
        results = self._results
        key = one_of("problem", problem, results.problems), share("quantile", quantile)
        if key not in self._scores:
            facts, histories = results.problems[problem], results.histories(problem)
            if histories or problem in self._failed:
                trials = Trials(facts, histories, self._failed.get(problem, {}))
                self._scores[key] = score(trials, self.scoring, quantile)
            else:
                self._scores[key] = Scores(facts, {})
        return self._scores[key]

    @cached_property
    def problems(self) -> list[Scores]:
        """Those that any solver ran."""
        return [s for s in map(self.scores, self._results.problems) if s.cells]

    @cached_property
    def solvers(self) -> list[str]:
        """Those that ran on any problem, in the study's order."""
        return [s for s in self._results.solvers if any(s in p.cells for p in self.problems)]

    @property
    def replicated(self) -> bool:
        """Whether any pair has the two macroreplications that intervals and tests need."""
        return any(cell.runs > 1 for problem in self.problems for cell in problem.cells.values())

    def cells(self, solver: str) -> list[Cell | None]:
        return [problem.cells.get(solver) for problem in self.problems]

    @cached_property
    def solvability(self) -> dict[str, Band]:
        """The area under each solver's solvability profile, the largest first."""
        areas = {solver: mean_measure(self.cells(solver), "solvability") for solver in self.solvers}
        return dict(sorted(areas.items(), key=lambda item: -float(item[1].estimate)))

    def comparisons(self, problem: str | None, measure: str) -> list[Comparison]:
        """On one problem, or for None over all that each pair shares."""
        key = problem, one_of("measure", measure, MEASURES)
        if key not in self._comparisons:
            problems = self.problems if problem is None else [self.scores(problem)]
            self._comparisons[key] = compare([p.cells for p in problems], self.solvers, measure)
        return self._comparisons[key]

    def ranking(self, measure: str) -> SolverRanks:
        """Of `solvers` on `problems`. A solver comes last on a problem that it did not run."""
        sense = -1 if one_of("measure", measure, MEASURES) == "solvability" else 1
        table = np.full((len(self.problems), len(self.solvers)), np.inf)
        for column, solver in enumerate(self.solvers):
            for row, cell in enumerate(self.cells(solver)):
                if cell is not None:
                    table[row, column] = sense * cell.measures[measure].values.mean()
        return SolverRanks.of(table)

    @cached_property
    def _failed(self) -> dict[str, dict[str, list[int]]]:
        runs = self._results.runs
        failed: dict[str, dict[str, list[int]]] = {}
        for run in runs[runs["status"] == "failed"].itertuples():
            failed.setdefault(run.problem, {}).setdefault(run.solver, []).append(
                run.macroreplication
            )
        return failed


_ANALYSES: WeakKeyDictionary[Results, dict[Scoring, StudyMetrics]] = WeakKeyDictionary()


def analyse(results: Results, target: Targets | None, first_crossing: bool = False) -> StudyMetrics:
    """The shared analysis. A caller to whom the target makes no difference passes None."""
    if not isinstance(results, Results):
        raise InputError(
            f"expected the results of simopt.load(folder), not a {type(results).__name__}"
        )
    known = _ANALYSES.setdefault(results, {})
    scoring = next(iter(known), Scoring()) if target is None else Scoring.of(target, first_crossing)
    return known.setdefault(scoring, StudyMetrics(results, scoring))
