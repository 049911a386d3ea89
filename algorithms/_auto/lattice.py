"""Local search on the integer and categorical variables, by comparisons rather than a surface.

The effect of each single move is measured on common random numbers. Adding those effects up
suggests combined moves, such as one more here for two fewer there, and a race decides among them.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

import simopt
from simopt.search import Floats, excess_bounds

from .softening import Softening, raw_values

MOST_MOVES, ENTRANTS, BEAM = 60, 5, 200
LOOKS, RACES = 30, 10
"""The budget would pay for this many first looks at the moves, or longest races."""
CONVINCING, HOPELESS = 2.0, 1.0  # standard errors
FEWEST_FOR_A_BOUND = 24


class Lattice:
    """Improves one point until the budget ends."""

    def __init__(self, run: simopt.Run, x: Floats) -> None:
        self.run, self.x = run, x
        self._soften = Softening(run)
        self._streak = np.zeros(len(x))
        """How far each variable has gone one way, in wins that follow each other."""
        self._record: dict[bytes, simopt.Sample] = {}
        self._effects: dict[bytes, tuple[int, Floats]] = {}

    def descend(self, rivals: list[Floats]) -> None:
        """`rivals` get one chance to replace the start."""
        run, stuck = self.run, 0
        n = max(2, run.remaining // (LOOKS * (len(self._moves()) + 1)))
        while (moves := self._moves()).size and run.remaining > len(moves):
            n = min(n, run.remaining // (len(moves) + 1))
            if 3 * n * len(moves) > 2 * run.remaining:
                n = max(1, n // 2)
            effects = self._measure(moves, n)
            # A repair tries the ordinary moves before one that costs as much as many of them.
            ordinary = effects[:, 0] <= 10 * np.median(np.abs(effects[:, 0]))
            ordinary |= stuck > 0 or self._violation(self.x) <= 0
            entrants = self._suggest(moves[ordinary], effects[ordinary])
            entrants += [x for x in self._leap(moves, effects) if not self._refuted(x)]
            entrants += [x for x in self._strides() if not self._refuted(x)]
            winner, rivals = self._race(entrants + rivals, n), []
            if winner is None:
                stuck, n = stuck + 1, math.ceil(1.5 * n)
            else:
                step = (winner - self.x) * run.space.integer
                self._streak = np.where(step * self._streak > 0, self._streak + step, step)
                self.x, self._effects, stuck = winner, {}, 0
            if self._violation(self.x) <= 0 or self._violation(run.recommended) > 0:
                run.recommend(self.x)

    def _moves(self) -> Floats:
        """Allowed single changes; where a rule blocks some, exchanges between two variables."""
        run, space, x = self.run, self.run.space, self.x
        axes = np.eye(space.dimension)
        moves = [sign * axes[i] for i in np.flatnonzero(space.integer) for sign in (1, -1)]
        moves = [move for move in moves if (space.clip(x + move) == x + move).all()]
        blocked = [move for move in moves if not self._allowed(x + move)]
        for i in np.flatnonzero(space.categorical):
            moves += [(v - x[i]) * axes[i] for v in range(int(space.high[i]) + 1) if v != x[i]]
        singles = [move for move in moves if self._allowed(x + move)]
        if blocked and len(singles) < space.integer.sum() / 2:
            pairs = itertools.combinations(blocked, 2)
            singles += [a + b for a, b in pairs if (a + b).any() and self._allowed(x + a + b)]
        found = np.array(singles).reshape(-1, space.dimension)
        return found[np.sort(run.rng.permutation(len(found))[:MOST_MOVES])]

    def _allowed(self, x: Floats) -> bool:
        """As it stands: the run would move a point that breaks a linear rule."""
        space = self.run.space
        return (not space.rules or bool(space.obeys(x))) and self.run.allowed(x)

    def _measure(self, moves: Floats, n: int) -> Floats:
        """Each move's mean effect on the objective and the excesses, over all looks from here."""
        self.run.refresh()
        here, *others = self.run.sample_many([self.x, *(self.x + moves)], n)
        self._keep(here)
        means = {}
        usable = [sample for sample in (here, *others) if sample.allowed]
        if usable:
            self._soften.learn(raw := raw_values(self.run, usable))
            for sample, soft in zip(usable, self._soften(raw).mean(2), strict=True):
                means[id(sample)] = np.append(sample.objective, soft[1:])
        effects = []
        for move, sample in zip(moves, others, strict=True):
            count, total = self._effects.get(move.tobytes(), (0, np.zeros(len(here.means))))
            if sample.allowed and here.allowed:
                count, total = count + n, total + n * (means[id(sample)] - means[id(here)])
                self._effects[move.tobytes()] = count, total
            effects.append(total / count if count else np.full(len(total), 1e100))
        return np.array(effects)

    def _suggest(self, moves: Floats, effects: Floats) -> list[Floats]:
        """The combinations that would be best if effects added up."""
        run, space, here = self.run, self.run.space, self._record.get(self.x.tobytes())
        if here is None:
            return list(self.x + moves[:ENTRANTS])
        # A move that a rule blocks alone may work in company: guess it mirrors its opposite.
        known = {move.tobytes() for move in moves}
        mirrors = [
            at
            for at, move in enumerate(moves)
            if (0.0 - move).tobytes() not in known and not move[space.categorical].any()
            if (space.clip(self.x - move) == self.x - move).all()
        ]
        moves = np.vstack([moves, -moves[mirrors], np.zeros(space.dimension)])
        effects = np.vstack([effects, -effects[mirrors], np.zeros(effects.shape[1])])
        unit = np.median(np.abs(effects), axis=0) + np.append(0.0, here.stderrs[1:]) + 1e-100
        level = here.excess + (here.stderrs[1:] if self._violation(self.x) > 0 else 0.0)

        def order(totals: Floats) -> NDArray[np.intp]:
            excess = (level + totals[:, 1:]) / unit[1:]
            safety = excess.max(1, initial=-np.inf)
            cost = np.round(totals[:, 0] / (np.abs(effects[:, 0]).max() + 1e-100), 9)
            return np.lexsort((safety, cost, np.maximum(excess, 0).sum(1)))

        steps, totals = moves[-1:], effects[-1:]
        marks = run.rng.integers(1, 2**40, space.dimension)  # tell steps apart by one number
        found: dict[bytes, Floats] = {}
        for _ in range(min(space.dimension, 6)):  # a beam search, one more move at a time
            fits = np.abs(steps) @ np.abs(moves).T == 0
            old, new = np.nonzero(fits)
            labels = (steps @ marks)[old] + (moves @ marks)[new]
            distinct = np.unique(labels, return_index=True)[1]
            old, new = old[distinct], new[distinct]
            kept = order(totals[old] + effects[new])[:BEAM]
            steps = steps[old[kept]] + moves[new[kept]]
            totals = totals[old[kept]] + effects[new[kept]]
            allowed = (at for at, step in enumerate(steps) if self._allowed(self.x + step))
            for at in itertools.islice(allowed, 2):
                found[(steps[at] + 0.0).tobytes()] = totals[at]
        if not found:
            return []
        steps = np.array([np.frombuffer(key) for key in found])
        points = [self.x + steps[at] for at in order(np.array(list(found.values())))]
        points = [x for x in points if (x != self.x).any() and not self._refuted(x)]
        return points if len(points) <= ENTRANTS else [*points[: ENTRANTS - 2], *points[-2:]]

    def _strides(self) -> list[Floats]:
        """Variables that keep going one way try as far again: together, and each alone."""
        onward = np.where(np.abs(self._streak) > 1, self._streak, 0.0)
        rows = np.vstack([2 * onward, onward, np.diag(onward)])
        return list(self.run.space.snap(self.x + rows[rows.any(1)][: 2 + ENTRANTS]))

    def _leap(self, moves: Floats, effects: Floats) -> list[Floats]:
        """Take the largest saving that a constraint forbids, and pay for it everywhere else."""
        run, space = self.run, self.run.space
        if not run.risks or self._violation(self.x) > 0 or effects[:, 0].min() >= 0:
            return []
        saving = moves[np.argmin(effects[:, 0])]
        dearer = (effects[:, 0] > 0) & (np.abs(moves) @ (np.abs(saving) + space.categorical) == 0)
        if not dearer.any() or effects[dearer, 0].sum() >= -effects[:, 0].min():
            return []
        most = -effects[:, 0].min() / effects[dearer, 0].sum()
        repair = moves[dearer].sum(0)
        return [space.snap(self.x + saving + int(s * most) * repair) for s in (0.8, 0.4)]

    def _race(self, entrants: list[Floats], n: int) -> Floats | None:
        """The entrant that beats the incumbent, on fresh replications that keep doubling."""
        run = self.run
        run.refresh()
        most = max(2 * n, run.remaining // RACES)
        n = min(max(n, 4), run.remaining // (len(entrants) + 1))
        if n < 2:
            return None
        repairing, winner = self._violation(self.x) > 0, None
        here, *field = run.sample_many([self.x, *entrants], n)
        seen = {sample.x.tobytes(): sample for sample in field}
        field = [sample for sample in field if sample.allowed]
        while field and winner is None:
            field.sort(key=lambda s: (np.maximum(s.excess, 0).sum() * repairing, s.objective))
            leader = field.pop(0)
            final = leader.n >= most or run.remaining < 2 * leader.n
            if repairing or not run.objective_is_known or leader.objective >= here.objective:
                here = run.sample(self.x, min(max(here.n, leader.n), here.n + run.remaining))
            standing = self._standing(here, leader, repairing, final)
            if standing > 0:
                winner = leader.x
            elif standing == 0 and not final:
                longer = seen[leader.x.tobytes()] = run.sample(leader.x, 2 * leader.n)
                field += [longer] * longer.allowed
        for sample in (here, *seen.values()):
            self._keep(sample)
        return winner

    def _standing(
        self, here: simopt.Sample, other: simopt.Sample, repairing: bool, final: bool
    ) -> int:
        """1 where `other` is shown better than `here`, −1 where it will not be, else 0."""
        if not here.allowed:
            return 1
        n = min(here.n, other.n)
        change = other.values[:, :n] - here.values[:, :n]
        mean, error = change.mean(1), change.std(1, ddof=1) / math.sqrt(n)
        needed = 0.5 if final else CONVINCING * (1 + 4 / other.n)
        enough = not self.run.risks or (final and repairing) or other.n >= FEWEST_FOR_A_BOUND
        passes = enough and bool((excess_bounds(self.run, other) <= 0).all())
        tightest = 1 + np.argmax(here.excess / (here.stderrs[1:] + 1e-100)) if self.run.risks else 0
        safer = mean[tightest] < -needed * error[tightest]
        if repairing:
            far = (other.excess > CONVINCING * other.stderrs[1:]).any()
            return 1 if passes or (safer and (far or final)) else -int(mean[tightest] > 0)
        if (other.excess > HOPELESS * other.stderrs[1:]).any() or mean[0] > HOPELESS * error[0]:
            return -1
        if mean[0] == error[0] == 0:  # the same cost: worth a move only for more room
            return int(safer and enough) - int(mean[tightest] >= HOPELESS * error[tightest])
        return int(passes and mean[0] < -needed * error[0])

    def _keep(self, sample: simopt.Sample) -> None:
        if sample.allowed:
            old = self._record.get(sample.x.tobytes())
            self._record[sample.x.tobytes()] = sample if old is None else old.joined(sample)

    def _violation(self, x: Floats) -> float:
        """Above 0 where all that is known of x casts doubt on its feasibility."""
        seen = self._record.get(x.tobytes())
        if seen is None or not self.run.risks:
            return 0.0 if not self.run.risks else 1.0
        return float((seen.excess + seen.stderrs[1:] * (seen.n >= 4 * FEWEST_FOR_A_BOUND)).max())

    def _refuted(self, x: Floats) -> bool:
        seen = self._record.get(x.tobytes())
        if seen is None or self._violation(self.x) > 0:
            return False
        return bool((seen.excess > CONVINCING * seen.stderrs[1:]).any())
