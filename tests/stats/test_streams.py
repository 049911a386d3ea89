import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simopt
from simopt.stats._streams import Purpose, ReplicationStream, generator, point_salt, stream_key

words = st.integers(0, 2**64 - 1)


def test_the_generator_gives_philoxs_published_output():
    # Random123's known answer for philox4x64-10 with a zero key and counter. NumPy adds 1 first.
    stream = ReplicationStream((0, 0))
    bits = stream.at(0).bit_generator
    bits.advance(2**256 - 1)
    known = [0x16554D9ECA36314C, 0xDB20FE9D672D0FDC, 0xD7E772CEE186176B, 0x7E68B68AEC7BA23B]
    assert bits.random_raw(4).tolist() == known


@given(words, words, words, words, st.integers(0, 100))
def test_a_moved_generator_equals_one_built_at_the_address(key0, key1, replication, salt, source):
    stream = ReplicationStream((key0, key1), source)
    stream.at(7).integers(10, size=3, dtype=np.uint32)  # leaves half a word and a part-used block
    counter = np.array([0, replication, source, salt], np.uint64)
    built = np.random.Generator(np.random.Philox(None, counter, np.array([key0, key1], np.uint64)))
    moved = stream.at(replication, salt)
    for draw in (lambda g: g.integers(99, size=3, dtype=np.uint32), lambda g: g.normal(size=9)):
        assert draw(moved).tolist() == draw(built).tolist()


def test_children_follow_the_address_alone():
    def children(stream, replication, salt=0):
        rng = stream.at(replication, salt)
        return [child.random() for child in (*rng.spawn(2), *rng.spawn(1))]

    stream = ReplicationStream((1, 2))
    first = children(stream, 5)
    others = children(stream, 6) + children(stream, 5, 1) + children(ReplicationStream((1, 3)), 5)
    assert len(set(first + others)) == 12
    assert children(stream, 5) == children(ReplicationStream((1, 2)), 5) == first


def test_every_part_of_an_address_changes_the_key():
    keys = {stream_key(s, purpose, m) for s in range(4) for purpose in Purpose for m in range(4)}
    assert len(keys) == 16 * len(Purpose)
    assert generator(1, Purpose.SOLVER).random() == generator(1, Purpose.SOLVER).random()
    assert generator(1, Purpose.SOLVER).random() != generator(1, Purpose.SOLVER, 1).random()


def test_a_seeds_first_replication_is_where_the_manual_says():
    key = np.random.SeedSequence(3, spawn_key=(5, 0)).generate_state(2, np.uint64)
    problem = simopt.Problem(lambda x, rng: rng.random(), {"a": simopt.Real(0, 1)})
    expected = np.random.Generator(np.random.Philox(key=key)).random()
    assert simopt.evaluate(problem, n=1, seed=3).objective.mean == expected


@pytest.mark.parametrize("seed", [-1, 1.5, "1", None, True])
def test_a_seed_is_a_whole_number(seed):
    stream_key(1, Purpose.SEARCH)
    with pytest.raises(simopt.InputError, match="seed must be"):
        stream_key(seed, Purpose.SEARCH)


def test_a_salt_is_never_the_common_one_and_ignores_the_sign_of_zero():
    assert point_salt(np.array([-0.0, 1])) == point_salt(np.array([0.0, 1])) != 0
    assert point_salt(np.array([1.0, 0])) != point_salt(np.array([0.0, 1]))


@pytest.mark.parametrize("solver", ["nelder_mead", "genetic"])
def test_global_random_state_is_left_alone(solver):
    def state():
        return random.getstate(), str(np.random.get_state()[1].tolist())  # noqa: NPY002

    before = state()
    simopt.solve("sphere", solver, budget=200)
    simopt.evaluate("sphere", n=10)
    assert state() == before
