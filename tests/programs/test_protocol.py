import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simopt._programs import protocol
from simopt._programs.protocol import ProgramFailed

numbers = st.floats(allow_nan=False, allow_infinity=False)
responses = st.dictionaries(st.text().filter(lambda name: name != "id"), numbers, max_size=5)
logs = st.lists(st.text(st.characters(codec="utf-8")).map(lambda text: f"log {text!r}"), max_size=3)
fragments = st.sampled_from(
    ["{", "}", '"id"', ":", ",", "1", "[", "]", '"error"', '"x"', "\n", "e9"]
)
garbage = st.binary() | st.lists(fragments).map(lambda parts: "".join(parts).encode())


@given(responses, logs, st.sampled_from([None, 2]), st.sampled_from(["\n", "\r\n"]), st.booleans())
def test_an_object_is_read_exactly_after_any_logging(answer, log, indent, newline, marked):
    text = "\n".join([*log, json.dumps(answer, indent=indent, ensure_ascii=False), ""])
    output = text.replace("\n", newline).encode("utf-8-sig" if marked else "utf-8")
    assert protocol.final_answer(output) == answer


@given(numbers, logs, st.sampled_from(["{!r}", "{:+.17E}", "   {:.17g}  "]))
def test_a_number_is_read_exactly(number, log, style):
    assert protocol.final_answer("\n".join([*log, style.format(number)]).encode()) == number


@given(responses, st.integers(1, 10**12), st.integers(1, 10**12))
def test_a_reply_counts_only_for_its_own_request(answer, asked, answered):
    assert protocol.reply(json.dumps({"id": asked, **answer}).encode(), asked) == answer
    with pytest.raises(ProgramFailed, match='"id"'):
        protocol.reply(json.dumps({"id": asked + answered, **answer}).encode(), asked)


@given(garbage)
def test_any_bytes_give_an_answer_or_a_short_explained_failure(data):
    for parse in (protocol.final_answer, lambda line: protocol.reply(line, 1)):
        try:
            assert isinstance(parse(data), dict | float | None)
        except ProgramFailed as error:
            assert 0 < len(str(error)) < 2200


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (b"", "no answer"),
        (b"1,5", "not a number"),
        (b"1_000", "not a number"),
        (b"nan", "not a number"),
        (b"3\ndone", "not a number"),
        (b"{'a': 1}", "not JSON"),
        (b'{"a": 1, "a": 2}', "twice"),
        (b'{"a":' + b"[" * 100_000 + b"}", "nested too deeply"),
        (b'{"error": "no \\u001b[31mlicence"}', "reported: no licence"),
    ],
    ids=range(9),
)
def test_doubtful_output_is_refused(output, cause):
    with pytest.raises(ProgramFailed, match=cause):
        protocol.final_answer(output)


def test_an_enormous_integer_is_infinite_and_so_unusable():
    assert protocol.final_answer(b'{"a": ' + b"9" * 10_000 + b"}") == {"a": math.inf}


@given(st.dictionaries(st.text(), numbers | st.text() | st.integers()), st.integers(1, 2**31))
def test_a_request_is_one_line_that_round_trips(x, seed):
    line = protocol.request_line(3, x, seed)
    assert line.count(b"\n") == 1
    assert json.loads(line) == {"id": 3, "x": x, "seed": seed}


@given(st.text())
def test_a_value_stays_one_argument_and_is_not_expanded_again(value):
    command = ["--a={a}", "{{a}}", '{"k": {"m": 1}}']
    expected = [f"--a={value}{{seed}}", "{a}", command[2]]
    assert protocol.filled(command, {"a": value + "{seed}", "seed": 1}) == expected


def test_seeds_follow_every_part_of_the_address():
    seeds = {protocol.seed_of((k, 0), r, s) for k in (0, 1) for r in range(500) for s in (0, 2**63)}
    assert len(seeds) == 2000
    assert 1 <= min(seeds) < 2**24 < 2**30 < max(seeds) < 2**31 - 1
