import itertools
import math

import numpy as np
import pytest

import simopt

JAM, REPAIR = 0.15, 3.0
OUTCOMES = {
    # From a station's state: (works this cycle, its next state unless it moves, probability)
    "fresh": [(True, "done", 1 - JAM), (False, "done", JAM / REPAIR)],
    "jammed": [(False, "done", 1 / REPAIR), (False, "jammed", 1 - 1 / REPAIR)],
    "done": [(True, "done", 1.0)],
    "empty": [(False, "fresh", 1.0)],
}
OUTCOMES["fresh"].append((False, "jammed", JAM * (1 - 1 / REPAIR)))


def successors(held, states, room):
    """Each (next state, pallets moved, probability)."""
    size = len(held)
    choices = (OUTCOMES[state if n else "empty"] for n, state in zip(held, states, strict=True))
    for outcome in itertools.product(*choices):
        moves, after, chances = zip(*outcome, strict=True)
        for _ in held:  # the largest set of moves that all find room
            free = [n < places or move for n, places, move in zip(held, room, moves, strict=True)]
            moves = [moves[i] and free[(i + 1) % size] for i in range(size)]
        counts = tuple(held[i] - moves[i] + moves[i - 1] for i in range(size))
        phases = tuple("fresh" if moves[i] else after[i] for i in range(size))
        yield (counts, phases), sum(moves), math.prod(chances)


def exact_throughput(buffers, pallets):
    room = [1 + size for size in buffers]
    start = next(h for h in itertools.product(*(range(r + 1) for r in room)) if sum(h) == pallets)
    states, steps = [(start, ("fresh",) * len(room))], []
    for row, state in enumerate(states):
        for following, moved, chance in successors(*state, room):
            if following not in states:
                states.append(following)
            steps.append((row, states.index(following), moved, chance))
    matrix, moves = np.zeros((len(states),) * 2), np.zeros(len(states))
    for row, column, moved, chance in steps:
        matrix[row, column] += chance
        moves[row] += chance * moved
    return np.linalg.matrix_power(matrix, 2**14)[0] @ moves / len(room)


@pytest.mark.parametrize(
    ("buffers", "pallets"),
    [((0, 0, 0), 3), ((0, 0, 0), 1), ((1, 0, 2), 4), ((2, 1), 3), ((0, 1, 0, 0), 4), ((1, 1), 4)],
)
def test_a_small_line_follows_its_markov_chain(buffers, pallets):
    line = {"stations": len(buffers), "jam_rate": JAM, "repair_cycles": REPAIR}
    result = simopt.evaluate(simopt.get_problem("assembly_line", **line), [*buffers, pallets], 4000)
    throughput = result.responses["throughput"]
    assert abs(throughput.mean - exact_throughput(buffers, pallets)) < 4 * throughput.stderr < 0.004
    cost = 0.015 * (sum(buffers) + pallets) / len(buffers)
    assert result.objective.mean == pytest.approx(throughput.mean - cost)


@pytest.mark.parametrize("stations", [2, 10, 100])
def test_without_jams_a_full_loop_moves_in_step(stations):
    problem = simopt.get_problem("assembly_line", stations=stations, jam_rate=0)
    result = simopt.evaluate(problem, problem.easy_optimum, 2)
    assert result.responses["throughput"].mean == 1
    assert result.objective.mean == pytest.approx(problem.optimum.value)


def test_the_pallets_must_fit():
    assert simopt.evaluate("assembly_line", [1] * 10 + [21]).verdict == "infeasible"
