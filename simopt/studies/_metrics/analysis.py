"""The metrics of one `Results`, each computed once."""

from dataclasses import replace
from functools import cached_property
from itertools import takewhile
from weakref import WeakKeyDictionary, proxy

import numpy as np

from ..._basics.errors import InputError, one_of, share
from .._history import History
from .._results import Results
from .bootstrap import Band
from .comparisons import Comparison, SolverRanks, compare
from .curves import Curves, curves
from .ends import ends_of_field, errors_near, frozen_ends
from .profiles import mean_measure
from .scores import MEASURES, Cell, Scores, cell_of
from .scoring import TARGETS, Scoring, Targets
from .trials import Trials

MEDIAN = 0.5
RIVALS = 5


class StudyMetrics:
    """Use `analyse`, which shares one among all the figures and tables of a `Results`."""

    def __init__(self, results: Results, scoring: Scoring) -> None:
        self._results: Results = proxy(results)  # or the cache would keep its own key alive
        self.scoring = scoring
        self._scores: dict[str, Scores] = {}
        self._curves: dict[tuple[str, str, float], Curves] = {}
        self._comparisons: dict[tuple[str | None, str], list[Comparison]] = {}

    def scores(self, problem: str) -> Scores:
        if one_of("problem", problem, self._results.problems) not in self._scores:
            self._scores[problem] = self._score(problem)
        return self._scores[problem]

    def _score(self, problem: str) -> Scores:
        facts, failed = self._results.problems[problem], self._failed.get(problem, {})
        histories, targets = self._results.histories(problem), self.scoring.targets
        if scale := facts.scale:
            ends, error = frozen_ends(facts, scale), 0.0
            if self.own_targets:
                targets, error = tuple(scale.targets), scale.resolution
        elif histories or failed:
            ends = ends_of_field(field := Trials(facts, histories, failed))
            errors = errors_near(field, ends, targets)
            targets = (targets[0], *takewhile(lambda t: errors[t] <= t, targets[1:]))
            error = errors[targets[-1]]
        else:
            return Scores(facts, {})
        runs: dict[str, list[History]] = {solver: [] for solver in failed}
        for history in histories:
            runs.setdefault(history.solver, []).append(history)
        scoring = replace(self.scoring, targets=targets)
        cells = {
            solver: cell_of(Trials(facts, own, {solver: failed.get(solver, ())}), ends, scoring)
            for solver, own in runs.items()
        }
        return Scores(facts, cells, ends, scoring.targets, error)

    def trials(self, problem: str, solver: str) -> Trials:
        results, failed = self._results, self._failed.get(problem, {}).get(solver, ())
        return Trials(
            results.problems[problem], results.histories(problem, solver), {solver: failed}
        )

    def curves(self, problem: str, solver: str, quantile: float = MEDIAN) -> Curves:
        if (key := (problem, solver, share("quantile", quantile))) not in self._curves:
            ends = self.scores(problem).ends
            assert ends is not None
            self._curves[key] = curves(self.trials(problem, solver), ends, quantile)
        return self._curves[key]

    @cached_property
    def own_targets(self) -> bool:
        """Whether a suite's problems are scored on their own targets, in place of the default."""
        frozen = any(facts.scale for facts in self._results.problems.values())
        return frozen and self.scoring.targets == TARGETS

    @cached_property
    def problems(self) -> list[Scores]:
        """Those that any solver ran, and a suite's whether or not one did."""
        return [s for s in map(self.scores, self._results.problems) if s.ends]

    @cached_property
    def focus(self) -> list[str]:
        """Among reference results, the user's own solvers, the best first."""
        own = self._results._reference.own if self._results._reference else ()
        return [solver for solver in self.solvability if solver in own]

    @cached_property
    def featured(self) -> list[str]:
        """Those, the leading rivals, and the best of the SimOpt library's, which have capitals."""
        rivals = [solver for solver in self.solvability if solver not in self.focus]
        library = [solver for solver in rivals if solver.partition(" ")[0].isupper()][:1]
        chosen = [*library, *(solver for solver in rivals if solver not in library)][:RIVALS]
        return [*self.focus, *sorted(chosen, key=rivals.index)] if self.focus else self.solvers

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
        """On one problem, or for None over all that each pair shares.

        Among reference results, only the pairs with a solver of the user's.
        """
        key = problem, one_of("measure", measure, MEASURES)
        if key not in self._comparisons:
            problems = self.problems if problem is None else [self.scores(problem)]
            cells = [p.cells for p in problems]
            self._comparisons[key] = compare(cells, self.solvers, measure, self.focus)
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
