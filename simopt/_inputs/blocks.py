"""Recorded cycles, arranged in the blocks that are drawn."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._basics.arrays import Floats, Ints
from .cycles import Cycles
from .doubt import Doubt, features_of, scaled

MOST_BINS = 400
PERIODS = 24
"""The parts of a cycle whose loads may each matter to a limit."""
TAIL_SHARE = 0.2
STEPS, STEP_SHARES = (0.31, 1.31, 3.3), (0.5, 0.4, 0.1)
"""A standard exponential, as its mean in each of three intervals."""


@dataclass(frozen=True, eq=False)
class Blocks:
    """Blocks of `length` cycles, sorted by stratum. Draws go through the strata in turn.

    Single days have a stratum for each weekday. Longer blocks begin on a Monday, and have one.
    """

    times: Floats
    edges: Ints
    """Cycle p of block b has `times[edges[k]:edges[k + 1]]`, where k = b·length + p."""
    length: int
    strata: Ints
    bins: Ints
    masses: Floats
    """Each block's worth in records."""
    imagined: Ints
    """The bins that hold no records, but a block busier than any."""

    @property
    def sizes(self) -> Floats:
        """Blocks by cycles."""
        return np.diff(self.edges).reshape(-1, self.length).astype(np.float64)

    def resized(self, factors: Floats) -> Self:
        """With each block's arrivals multiplied. They are dropped at random, or borrowed from the
        other blocks of the stratum, at the same place in the block."""
        rng, cycles = np.random.default_rng(0), np.split(self.times, self.edges[1:-1])
        pools: dict[tuple[int, int], Floats] = {}
        owed = 0.5  # rounding is carried over, so that the total is right
        for k, own in enumerate(list(cycles)):
            block, place = divmod(k, self.length)
            whole, owed = divmod(len(own) * float(factors[block]) + owed, 1)
            if (count := int(whole)) < len(own):
                cycles[k] = np.sort(rng.choice(own, count, replace=False))
            elif count > len(own):
                if (key := (int(self.strata[block]), place)) not in pools:
                    peers = np.flatnonzero(self.strata == key[0]) * self.length + place
                    pools[key] = np.concatenate([cycles[peer] for peer in peers])
                cycles[k] = np.sort(np.append(own, rng.choice(pools[key], count - len(own))))
        return replace(self, times=np.concatenate(cycles), edges=_edges(cycles))

    def doubt(self) -> Doubt:
        masses = np.bincount(self.bins, self.masses).astype(np.float64)
        shares = self.masses / masses[self.bins]
        recorded = ~np.isin(np.arange(len(masses)), self.imagined)
        strata = np.zeros(len(masses), np.int64)
        strata[self.bins] = self.strata
        weights = masses * recorded / np.bincount(strata, masses * recorded)[strata]
        sizes, block_weights = self.sizes, weights[self.bins] * shares
        by_cycle = features_of(sizes.ravel(), np.repeat(block_weights, self.length))
        groups = [g.reshape(len(sizes), self.length, g.shape[1]).mean(1) for g in by_cycle]
        groups.append(scaled(self._unusual_loads(block_weights), block_weights))
        features = tuple(_by_bin(group * shares[:, None], self.bins) for group in groups)
        busy = np.bincount(self.strata, sizes.sum(1))[self.strata] > 0
        records = max(round(float(self.masses[recorded[self.bins] & busy].sum())), 1)
        return Doubt(weights, masses, masses, strata, features, records)

    def _unusual_loads(self, weights: Floats) -> Floats:
        """Blocks by periods of the cycle: arrivals, less the usual share of the block's."""
        low, span = self.times.min(), np.ptp(self.times) * (1 + 1e-9) or 1.0
        period = ((self.times - low) * (PERIODS / span)).astype(np.int64)
        totals = self.sizes.sum(1)
        block = np.repeat(np.arange(len(totals)), totals.astype(np.int64))
        loads = np.bincount(block * PERIODS + period, minlength=len(totals) * PERIODS)
        table = loads.reshape(-1, PERIODS)
        unusual: Floats = table - np.outer(totals, weights @ table / (weights @ totals))
        return unusual


def blocks_of(cycles: Cycles) -> Blocks:
    """Whole blocks of the records and, in each stratum, one that is busier than any. Together
    those count as one more cycle."""
    length = cycles.block
    source, worth = _filled(cycles, length)
    rows, worths = source.reshape(-1, length), worth.reshape(-1, length).mean(1)
    strata_count = cycles.weekdays if length == 1 else 1
    stratum = np.arange(len(rows)) % strata_count
    sizes = np.diff(cycles.edges)[rows].sum(1)
    members = [np.flatnonzero((stratum == s) & (worths > 0)) for s in range(strata_count)]
    members = [own if len(own) else np.flatnonzero(worths > 0) for own in members]
    members = [own[np.argsort(sizes[own], kind="stable")] for own in members]
    means = [float(sizes[own].mean()) for own in members]
    relative = [sizes[own] / mean for own, mean in zip(members, means, strict=True) if mean]
    levels = _beyond(np.sort(np.concatenate(relative)))
    merged = math.ceil(sum(map(len, members)) / MOST_BINS)
    entries: list[tuple[int, int, int, float, float]] = []  # row, stratum, bin, mass, factor
    imagined, one_cycle = [], 1 / length / len(relative)
    for s, (own, mean) in enumerate(zip(members, means, strict=True)):
        first = entries[-1][2] + 1 if entries else 0
        own = own if mean else own[:1]
        entries += [
            (int(row), s, first + k // merged, worths[row], 1.0) for k, row in enumerate(own)
        ]
        if mean:
            imagined.append(entries[-1][2] + 1)
            entries += [
                (own[-1], s, imagined[-1], share * one_cycle, level * mean / sizes[own[-1]])
                for level, share in zip(levels, STEP_SHARES, strict=True)
            ]
    chosen, strata, bins, masses, factors = map(np.array, zip(*entries, strict=True))
    times = [cycles.of(cycle) for cycle in rows[chosen].ravel()]
    joined = np.concatenate(times), _edges(times)
    return Blocks(*joined, length, strata, bins, masses, np.array(imagined)).resized(factors)


def one_block(cycles: Cycles) -> Blocks:
    """All the cycles in their order, in whole weeks."""
    source, _ = _filled(cycles, cycles.weekdays)
    times, first = [cycles.of(cycle) for cycle in source], np.zeros(1, np.int64)
    joined = np.concatenate(times), _edges(times)
    return Blocks(*joined, len(source), first, first, np.ones(1), first[:0])


def _filled(cycles: Cycles, length: int) -> tuple[Ints, Floats]:
    """For each place in whole blocks, the cycle that fills it, and 1 where that is its own.
    The nearest recorded cycle of the same weekday stands in for one that is missing."""
    places = np.arange(math.ceil(len(cycles.recorded) / length) * length)
    recorded, source = np.flatnonzero(cycles.recorded), places.copy()
    for day in range(cycles.weekdays):
        own = recorded[recorded % cycles.weekdays == day]
        own = own if len(own) else recorded
        wanted = places[day :: cycles.weekdays]
        source[wanted] = own[np.rint(np.interp(wanted, own, np.arange(len(own)))).astype(np.intp)]
    return source, (source == places).astype(np.float64)


def _beyond(ordered: Floats) -> list[float]:
    """Levels above the highest, by exponential steps of the top fifth's mean excess."""
    top = min(math.ceil(TAIL_SHARE * len(ordered)), len(ordered) - 1)
    excess = float(ordered[-top:].mean() - ordered[-top - 1]) if top else 0.0
    return [float(ordered[-1]) + excess * step for step in STEPS]


def _edges(cycles: list[Floats]) -> Ints:
    return np.cumsum([0, *map(len, cycles)], dtype=np.int64)


def _by_bin(rows: Floats, bins: Ints) -> Floats:
    totals = np.zeros((bins.max() + 1, rows.shape[1]))
    np.add.at(totals, bins, rows)
    return totals
