"""Local search on the integer and categorical variables, by comparisons rather than a surface.

Neighbours are simulated on common random numbers, and a regression gives each single change an
effect. Adding effects up suggests combined moves, and a race decides among them.
"""

import math

import numpy as np

import simopt
from simopt.search import Floats, race

from .._walls import highest_real
from .survey import distinct

MOST_CHANGES, ENTRANTS = 60, 7
TRADES, STEPS_BACK, LONGEST = 4, (1, 2, 4), 10**6
"""The trades in one race, the steps that one gives up, and the most that it gains."""
LOOKS = 30
"""The budget would pay for this many first looks at the neighbours."""
FALSE_MOVE = 0.1
"""The chance that a race displaces an incumbent which is as good as any entrant."""
RACE_SIZE = 4
"""A race runs to this many times the replications of a look at the neighbours."""


def descend_lattice(run: simopt.Run) -> None:
    """Improve the recommendation until the budget ends."""
    from scipy.special import stdtrit

    n = 0
    while True:
        around = _Neighbourhood(run, run.recommended)
        while (run.recommended == around.x).all():
            moves = around.moves()
            if not len(moves) or run.remaining < 2 * (ENTRANTS + 1):
                return
            n = n or max(1, run.remaining // (LOOKS * (len(moves) + 1)))
            affordable = run.remaining // 2
            moves = moves[: affordable - 1]
            around.measure(moves, min(n, affordable // (len(moves) + 1)))
            entrants = np.array(distinct([*around.suggestions(), *around.trades()]))
            run.refresh()
            size = min(RACE_SIZE * max(n, 4), run.remaining // len(entrants))
            if size < 2:
                return
            lead = -stdtrit(size - 1, FALSE_MOVE / len(entrants))  # Bonferroni
            winner = race(run, entrants, size, lead=lead)
            run.recommend(entrants[winner])
            n = n if winner else math.ceil(1.5 * n)


class _Neighbourhood:
    """The single changes of x. A move is a set of them, as a row of zeros and ones."""

    def __init__(self, run: simopt.Run, x: Floats) -> None:
        self._run, self.x, space = run, x, run.space
        axes = np.eye(space.dimension)
        changes = [sign * axes[i] for i in np.flatnonzero(space.integer) for sign in (1, -1)]
        for i in np.flatnonzero(space.categorical):
            changes += [(v - x[i]) * axes[i] for v in range(int(space.high[i]) + 1) if v != x[i]]
        steps = np.array(changes)
        self._steps = steps[(space.clip(x + steps) == x + steps).all(1)]
        self._axis = np.abs(self._steps).argmax(1)
        self._moves, self._rises = np.zeros((0, len(self._steps))), np.zeros(0)
        """Every move measured from here and its rise, both times the root of its replications."""

    def moves(self) -> Floats:
        """Single changes. One that a rule blocks is paired with another that makes room for it."""
        rng, singles, found = self._run.rng, np.eye(len(self._steps)), []
        for change in rng.permutation(len(singles))[:MOST_CHANGES]:
            partners = rng.permutation(np.flatnonzero(self._axis != self._axis[change]))
            options = singles[change] + np.vstack([0 * singles[0], singles[partners]])
            found += self._allowed(options[:MOST_CHANGES], 1)
        return distinct(found)

    def measure(self, moves: Floats, n: int) -> None:
        self._run.refresh()
        samples = self._run.sample_many([self.x, *(self.x + moves @ self._steps)], n)
        values = np.array([sample.objective for sample in samples])
        # A failure or a penalty counts as the worst real value.
        worst = highest_real(values)
        values = np.minimum(values, worst) if math.isfinite(worst) else np.zeros(len(values))
        self._moves = np.vstack([self._moves, math.sqrt(n) * moves])
        self._rises = np.append(self._rises, math.sqrt(n) * (values[1:] - values[0]))

    def suggestions(self) -> Floats:
        """x; then ever more of the best moves together, and the best ones alone."""
        seen = np.flatnonzero(self._moves.any(0))
        gram = self._moves.T @ self._moves + 0.01 * np.eye(len(self._steps))
        effects = np.linalg.solve(gram, self._moves.T @ self._rises)
        seen = seen[np.argsort(effects[seen], kind="stable")[:MOST_CHANGES]]
        singles, (first, second) = np.eye(len(effects))[seen], np.triu_indices(len(seen), 1)
        blocked = np.array([not self._allowed(single[None], 1) for single in singles])
        paired = blocked[first] | blocked[second]
        paired &= self._axis[seen[first]] != self._axis[seen[second]]
        moves = np.vstack([singles[~blocked], singles[first[paired]] + singles[second[paired]]])
        best = self._allowed(moves[np.argsort(moves @ effects, kind="stable")], MOST_CHANGES)
        totals = best[:1]
        for move in best[1:]:
            apart = not np.isin(self._axis[move > 0], self._axis[totals[-1] > 0]).any()
            if apart:
                totals += self._allowed((totals[-1] + move)[None], 1)
        # Past the last move that gains alone, more of them together may still follow a valley.
        gaining = int(np.argmin(np.array([0 * effects, *totals]) @ effects))
        counts = [gaining, gaining // 2, 2, (gaining + len(totals) + 1) // 2, len(totals)]
        combined = [totals[count - 1] for count in counts if 0 < count <= len(totals)]
        chosen = distinct([0 * effects, *best[:1], *combined, *best])[: ENTRANTS + 1]
        return self._run.space.snap(self.x + chosen @ self._steps)

    def trades(self) -> list[Floats]:
        """Along a curved rule, a step back in one variable may free many steps in another."""
        run, found = self._run, []
        steps = self._steps[run.space.integer[self._axis]]
        shuffled = run.rng.permutation(steps)
        if not run.has_opaque_rules:
            return []
        blocked = [step for step in shuffled if not run.allowed(self.x + step)]
        for step in blocked[:TRADES]:
            for back in run.rng.permutation(steps[steps @ step == 0])[:TRADES]:
                for count in STEPS_BACK:
                    start = run.space.clip(self.x + count * back)
                    if (most := self._most_steps(start, step)) > count:
                        found.append(start + most * step)
        return [found[at] for at in run.rng.permutation(len(found))[:TRADES]]

    def _most_steps(self, start: Floats, step: Floats) -> int:
        space = self._run.space
        low, high = 0, int(np.abs(step) @ space.span.clip(max=LONGEST)) + 1
        while high - low > 1:
            x = start + (middle := (low + high) // 2) * step
            fits = (space.clip(x) == x).all() and self._run.allowed(x)
            low, high = (middle, high) if fits else (low, middle)
        return low

    def _allowed(self, moves: Floats, count: int) -> list[Floats]:
        """The first `count` moves that meet the rules as they stand, with no repair by the run."""
        run, points, found = self._run, self.x + moves @ self._steps, []
        for at in np.flatnonzero(run.space.obeys(points)):
            found += [moves[at]] * run.allowed(points[at])
            if len(found) == count:
                break
        return found
