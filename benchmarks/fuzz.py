"""Feed each of our parsers mutated files: `python -m benchmarks fuzz [PARSER ...] [--minutes 10]`.

Any outcome but a result or an explained refusal is a fault, and so is a case that takes over
ten seconds. Faults are printed with their inputs, and give exit code 1. It needs POSIX signals.
A full run writes its counts on docs/measurements/robustness.md.
"""

import contextlib
import io
import os
import random
import re
import signal
import sys
import tempfile
import time
import traceback
import warnings
import zipfile
import zlib
from collections import Counter
from pathlib import Path

import numpy as np

import simopt
from simopt._programs import protocol, solver_lines
from simopt.stats._output_columns import output_columns
from simopt.studies._plan import make_plan

from .arguments import Parser
from .record import record

MINUTES = 10
LONGEST_CASE = 10
PIECES = [
    *(bytes([byte]) for byte in b"\0\t\n\r \"#$%'(),-.:;=[\\]{|}\xff\x80"),
    *b'null true NaN Infinity -1 0 1e999 1e-999 0.5 1,5 1.200 [] {} "" [[1]] {"a":1} Total'.split(),
    *(b"9" * 30, b"9" * 5000, b"[" * 2000, b"a." * 500, b"\xef\xbb\xbf", b"\xff\xfe", b"\\u0000"),
    *(text.encode() for text in ("€", "²", "٣", "待", "\u202e", "1:30", " (h)", '"\\ud800"')),
]
TOKEN = re.compile(rb'"[^"\n]*"|[\w.+-]+|\[[^\[\]\n]*\]')
VALUES = [
    *b'true false 0 1 -1 2 7 0.5 -0.0 1e308 1e-320 "" "a" "mm1" "1" [] [0] [1,2] [[1]] {}'.split(),
    *(b"9" * 19, b"9" * 400, b'["a",1]', b'"\\u0000"', b"inf", b"nan", b"null", b"2027-01-01"),
]
VALUE = re.compile(rb'(?<=[=:,\[]) ?("[^"\n]*"|[\d.e+-]+|true|false|null|\[[^\[\]\n]*\])')


def mutated(rng, data):
    if rng.random() < 0.5 and (values := list(VALUE.finditer(data[:20_000]))):
        start, end = rng.choice(values).span(1)  # the syntax survives, so later checks are reached
        return data[:start] + rng.choice([*VALUES, rng.choice(values)[1]]) + data[end:]
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        start = rng.randrange(len(data) + 1)
        end = start + rng.choice([0, 0, 1, 1, 4, 30])
        tokens = list(TOKEN.finditer(data[:20_000]))
        if tokens and rng.random() < 0.6:
            start, end = rng.choice(tokens).span()
        copied = rng.choice(tokens)[0] if tokens else b""
        line = rng.choice(data.splitlines(keepends=True) or [b""])
        piece = rng.choice([b"", copied, copied, line, rng.randbytes(1), *rng.sample(PIECES, 5)])
        data = data[:start] + piece + data[end:]
    return data


def tables():
    from openpyxl import Workbook

    texts = [
        b"name,hours,cost\nengine,1.5,$3\npump,2,$4\nvalve,7,$5\nTotal,10.5,$12\n\nSource: a b c\n",
        b'Plan 2027\n\nName;Hours (h);Note\na;1.250,5;"x\ny"\nb;1:30;\nc;(3,5);see a\n',
        b"time\tr1\tr2\n100\t4\t5\n200\t6\t7\n300\t5\t6\n",
        b"1.5\n2\n3.25\n7\n",
        "name,hours\nGerät,1.5\nb,2\n".encode("utf-16"),
    ]
    book, saved = Workbook(), io.BytesIO()
    for row in (["Plan"], ["name", "hours"], ["a", 1.5], ["b", 2, None, "note"], ["c", "=B3"]):
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}

    def make(rng):
        if rng.random() < 0.9:
            return mutated(rng, rng.choice(texts))
        changed, file = rng.choice([*members, *["xl/worksheets/sheet1.xml"] * 9]), io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, mutated(rng, content) if name == changed else content)
        return file.getvalue() if rng.random() < 0.9 else mutated(rng, file.getvalue())

    def parse(data):
        Path("t.csv").write_bytes(data)
        with contextlib.suppress(simopt.InputError):
            simopt.read_table("t.csv", columns=["name"], optional=["hours"]).to_dict()
        table = simopt.read_table("t.csv")
        str(table), table.describe()
        for name in output_columns(table, [], wide=True):
            table.numbers(name, percent=True)
        table.to_dict()

    return make, parse


def logs():
    rows = [f"2026-03-{day:02} {8 + day % 9}:15,{day % 5 + 1}.5" for day in range(2, 30, 2)]
    texts = [
        "\n".join(["received,talk (min)", *rows]).encode(),
        b"in;out\n13/03/2026 9:05 PM;14/03/2026 1:00 AM\n15/03/2026 8:00;\n2 Apr 2026;3 Apr 2026\n",
        b"date,in,out,hold\n2026-03-02,9:00,9:45,0:01:30\n2026-03-09,23:50,0:20,NA\n",
        b"start,end\n46083.25,46084\n46090.5,46091.75\n",
        b"at\n2026-03-28T22:00+01:00\n2026-03-29T10:00:00.5Z\n",
        b"time\n1772409900\n1772509900\n",
    ]

    def parse(data):
        Path("l.csv").write_bytes(data)
        for one in simopt.records.summarize("l.csv").inputs.values():
            str(one), one.to_dict()
            rng = np.random.default_rng(0)
            drawn = one.input._scaled(1.2)._in_world(one.input._doubt.worlds(rng, 1)[0])
            assert np.isfinite(drawn.sample(rng, 9)).all()

    return lambda rng: mutated(rng, rng.choice(texts)), parse


def studies():
    texts = [
        b'seed = 1\nmacroreplications = 2\nbudget = 50\ntime_limit = 9.5\nproblems = ["mm1", '
        b'{ name = "sphere", budget = 9, label = "s", parameters = { dimension = 3 } }]\n'
        b'solvers = ["spsa", { name = "nelder_mead", options = { replications = [1, 3] } }]\n',
        b'solvers = [{ name = "multistart", options = { local = "spsa" } }]\n[[problems]]\n'
        b'name = "facility_sizing"\nparameters.means = [90, 100, 110]\n',
        b'solvers = ["random_search"]\n[[problems]]\nname = "q"\nminimize = "cost"\n'
        b'command = ["true", "{a}{b}{seed}"]\nvariables.a = { low = 0, high = 2, start = 1 }\n'
        b'variables.b = { options = ["p", "q"] }\n'
        b'constraints = [{ response = "w", at_most = 3 }]\n',
    ]

    def parse(data):
        Path("s.toml").write_bytes(data)
        make_plan(simopt.Study.read("s.toml"))

    return lambda rng: mutated(rng, rng.choice(texts)), parse


def checkpoints():
    def model(x, rng):
        return {"y": x["a"] / (x["a"] != 2) + rng.normal(), "z": rng.random()}

    class Sweep(simopt.Solver):
        def search(self, run):
            for value in (1, 2, 3, 0):
                run.recommend(run.sample([value], 3).x)

    limit, variables = simopt.MeanConstraint("z", at_most=2), {"a": simopt.Integer(0, 3)}
    problem = simopt.Problem(
        model, variables, minimize="y", constraints=[limit], on_failure="infeasible"
    )

    def parse(data):
        Path("c.jsonl").write_bytes(data)
        str(simopt.solve(problem, Sweep(), budget=12, confirm=0, checkpoint="c.jsonl"))

    parse(b"")
    lines = Path("c.jsonl").read_bytes().splitlines()

    def make(rng):
        """Most changes keep their checksum, so that they reach the parser behind it."""
        if rng.random() < 0.2:
            return mutated(rng, b"\n".join(lines) + b"\n")
        changed, place = list(lines), rng.randrange(1, len(lines))
        text = mutated(rng, lines[place][9:])
        changed[place] = b"%08x %s" % (zlib.crc32(text), text)
        return b"\n".join(changed) + b"\n"

    return make, parse


def programs():
    texts = [
        b'{"id": 1, "wait": 2.5, "d": [1, 2]}\n',
        b'starting\n{\n  "wait": 1e3,\n  "error": "no licence"\n}\n',
        b"log line\n-12.5e-1\n",
    ]
    declarations = [
        b'command = ["true", "--rate={a}", "{b}{seed}"]\nmode = "once"\nfiles = ["*.toml"]\n'
        b'time_limit = 5\nminimize = "cost"\n[variables]\na = { low = 0, high = 2 }\n'
        b'b = { options = ["p", 2] }\n[[constraints]]\nresponse = "w"\nat_most = 3\n',
        b'command = ["true", "{v}{v[0]}{r}{s}{u}{seed}"]\n'
        b'minimize = { response = "w", quantile = 0.9 }\n'
        b"known_term = { v = [1, 2, 3], r = 2 }\nuncontrollable.u = { value = 2, easy = 1 }\n"
        b'variables.v = { type = "integer", low = 0, high = 40, step = 2, length = 3 }\n'
        b"variables.r = { low = 0.1, high = inf, log = true, start = 2 }\n"
        b'variables.s = { low = 0, high = 1, labels = ["a", "b"], start = [0.5, 0.5] }\n'
        b"constraints = [{ weights = { v = 1 }, equal_to = 30 }, "
        b"{ weights = { s = [1, -1], r = 1 }, at_least = 0, at_most = 9 }, "
        b'{ response = { numerator = "a", denominator = "b" }, at_most = 1 }, '
        b'{ response = "a", at_most = 6, within = [0, 9], risk = 0.1 }, '
        b'{ response = "t", at_least = 1, at_most = 2, probability = 0.9 }]\n',
    ]

    def parse(data):
        if b"command" in data:
            Path("p.toml").write_bytes(data)
            simopt.get_problem("p.toml")
        # A program's bad answer is a failed replication, which the failure policy explains.
        for read in (protocol.final_answer, lambda line: protocol.reply(line, 1)):
            with contextlib.suppress(protocol.ProgramFailed):
                read(data)

    return lambda rng: mutated(rng, rng.choice([*texts, *declarations])), parse


def solvers():
    texts = [
        b'{"sample": [1, 2.5], "n": 5, "first": 0, "gradients": false}',
        b'{"recommend": [0, 1e3]}',
        b'{"note": "text"}',
        b'command = ["true", "{python}"]\nname = "s"\ntime_limit = 5\ndepartures = ["a"]\n'
        b'[handles]\nreal = true\nmax_dimension = 3\n[options]\nn = 5\nrule = "a"\nwide = false\n',
    ]

    def parse(data):
        if b"command" in data:
            Path("s.toml").write_bytes(data)
            make_plan(simopt.Study(["sphere"], ["s.toml"]))
        with contextlib.suppress(protocol.ProgramFailed):
            solver_lines.message(data, 2)

    return lambda rng: mutated(rng, rng.choice(texts)), parse


class TooSlow(BaseException):
    pass


def fuzz(parser, minutes, seed):
    def stop(*_):
        raise TooSlow

    (make, parse), rng, outcomes = parser(), random.Random(seed), Counter()
    signal.signal(signal.SIGPROF, stop)
    end, began, places = time.monotonic() + 60 * minutes, time.process_time(), set()
    while time.monotonic() < end:
        data = make(rng)
        signal.setitimer(signal.ITIMER_PROF, LONGEST_CASE)
        try:
            parse(data)
            outcomes["results"] += 1
        except simopt.InputError:
            outcomes["refusals"] += 1
        except (Exception, TooSlow) as error:
            outcomes["faults"] += 1
            frames = traceback.extract_tb(error.__traceback__)
            place = [f"{Path(f.filename).name}:{f.lineno}" for f in frames][-4:]
            if (key := (type(error), place[-1])) not in places:
                places.add(key)
                print(f"{error!r:.200} at {place}\n  {data!r:.900}", flush=True)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    row = {"Parser": parser.__name__, "Minutes": f"{minutes:g}"}
    row["CPU minutes"] = f"{(time.process_time() - began) / 60:.1f}"
    row |= {name.title(): f"{outcomes[name]:,}" for name in ("results", "refusals", "faults")}
    print(*(f"{name}: {value}" for name, value in row.items()), sep=", ", flush=True)
    return row


if __name__ == "__main__":
    parsers = {
        parser.__name__: parser
        for parser in (tables, logs, studies, checkpoints, programs, solvers)
    }
    options = Parser(__doc__)
    options.add_argument("parsers", nargs="*", default=list(parsers), help=", ".join(parsers))
    options.add_argument("--minutes", type=float, default=MINUTES, help="of wall time, for each")
    options.add_argument("--seed", type=int, default=0)
    given = options.parse_args()
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rows = [fuzz(parsers[name], given.minutes, given.seed) for name in given.parsers]
    if given.minutes >= MINUTES and set(given.parsers) == set(parsers):
        record("fuzz", rows)
    sys.exit(any(row["Faults"] != "0" for row in rows))
