"""The store: its released format, its faults, and several read together."""

import contextlib
import dataclasses
import io
import math
import runpy
import shutil
import sqlite3
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import simopt
from simopt.studies import _snapshot, _store
from simopt.studies._writer import writing

RELEASED = Path(__file__).parent / "released" / "format_1"
TEXT = 'problems = ["models.py:limited"]\nsolvers = ["models.py:Guess"]\npostreplications = 10\n'


def sql(statement, store="out/study.sqlite"):
    with contextlib.closing(sqlite3.connect(store)) as database:
        database.executescript(statement)


@pytest.fixture
def store(inline, folder):
    (folder / "s.toml").write_text(TEXT)
    simopt.run("s.toml")
    return folder / "out" / "study.sqlite"


def test_the_released_format_opens():
    """The numbers follow from the models in released/make.py."""
    results = simopt.load(RELEASED)
    runs = results.runs.set_index(["problem", "solver", "macroreplication"]).sort_index()
    assert runs["status"].value_counts().to_dict() == {"done": 8, "failed": 2, "skipped": 2}
    assert "division by zero" in runs["message"]["plane", "fragile", 0]
    final = runs.loc["queue", "stride(steps=2)", 1]
    assert final.x == {"servers": 5, "rule": "shortest"}
    assert (final.replications, final.feasible, final.details) == (6, False, {"steps": 2})

    plane = results.problems["plane"]
    assert (plane.sense, plane.judged_exactly, plane.optimum_objective) == ("maximize", True, 12)
    assert (plane.start_objective, plane.contour.objective[-1][0]) == (0, 8)
    history = results.histories("plane", "stride(steps=4)")[0]
    assert history.spent.tolist() == [0, 3, 6, 9, 12]
    assert history.objective.tolist() == [0, 3, 6, 9, 12]

    history = results.histories("queue", "stride(steps=2)")[0]
    assert history.batches.shape == (3, 2, 8)
    assert np.diff(history.objective) == pytest.approx([12 / 3 - 12, 12 / 5 - 12 / 3])
    assert history.batches[0, 0].std(ddof=1) / math.sqrt(8) == pytest.approx(history.stderr[0])
    assert history.feasible.tolist() == [True, True, False]
    assert results.solvers["stride(steps=4)"].swept == {"steps": 4}
    assert results.sessions[0].study["seed"] == 7
    assert str(results).endswith("queue: The waits are made up.")


def test_the_released_schema_is_todays_or_a_part_of_it(store):
    def columns(path):
        query = """SELECT t.name, c.name, c.type FROM sqlite_master AS t, pragma_table_info(t.name)
            AS c WHERE t.type = 'table'"""
        with contextlib.closing(sqlite3.connect(path)) as database:
            return set(database.execute(query))

    assert set() < columns(RELEASED / "study.sqlite") <= columns(store)


def test_the_released_store_grows_and_its_seed_still_gives_its_numbers(inline):
    """Otherwise a study that grows after an upgrade would mix two kinds of results."""
    released = runpy.run_path(RELEASED.parent / "make.py")
    again = {"name": released["queue"], "label": "again"}
    solver = {"name": released["Stride"], "options": {"steps": 4}, "label": "anew"}
    shutil.copytree(RELEASED, "out")
    grown = simopt.run(dataclasses.replace(released["study"], problems=[again], solvers=[solver]))
    assert len(grown.runs) == 12 + 2
    old, new = grown.histories("queue", "stride(steps=4)"), grown.histories("again")
    assert np.array([h.batches for h in new]) == pytest.approx(np.array([h.batches for h in old]))


def newer(store):
    sql("PRAGMA user_version = 99")


def truncated(store):
    store.write_bytes(store.read_bytes()[:-6000])


def overwritten(store):
    data = store.read_bytes()
    store.write_bytes(data[:16384] + b"\xff" * 8192 + data[24576:])


def not_sqlite(store):
    store.write_text("my notes " * 200)


def foreign(store):
    store.unlink()
    sql("CREATE TABLE customers (name)")


def garbled(store):
    sql("UPDATE problems SET facts = '{'")


@pytest.mark.parametrize(
    ("harm", "expected"),
    [
        (newer, "newer version of simopt"),
        (truncated, "is damaged"),
        (overwritten, "is damaged"),
        (not_sqlite, "is damaged"),
        (garbled, "is damaged"),
        (foreign, "is not a study's store"),
    ],
)
def test_an_unusable_store_is_explained_and_left_alone(store, cli, harm, expected):
    harm(store)
    before = store.read_bytes()
    for arguments in (["run", "s.toml", "--replace"], ["export", "out"]):
        code, _, err = cli(*arguments)
        assert code == 2
        assert expected in err
    assert store.read_bytes() == before


def test_a_changed_number_fails_its_checksum(store):
    sql("UPDATE histories SET means = zeroblob(length(means)) WHERE run = 2")
    with pytest.raises(simopt.InputError, match=r"damaged.*checksum"):
        simopt.load("out").histories("limited")


def test_what_a_later_release_may_add_stops_neither_reading_nor_growing(store):
    sql("""
        UPDATE solvers SET facts = json_set(facts, '$.colour', 'red');
        UPDATE problems SET facts = json_set(facts, '$.contour',
            json('{"x": [0], "y": [1], "objective": [[2]], "feasible": [[true]], "noise": 3}'));
        ALTER TABLE runs ADD COLUMN host TEXT;
        ALTER TABLE histories ADD COLUMN seconds BLOB;
        CREATE TABLE responses (run);
    """)
    Path("s.toml").write_text(TEXT + "macroreplications = 12")
    results = simopt.run("s.toml")
    assert (list(results.solvers), len(results.histories("limited"))) == (["guess"], 12)
    assert results.problems["limited"].contour.objective == [[2]]


def test_a_pair_that_an_earlier_release_skipped_runs_once_it_can(store, contents):
    expected = contents(simopt.load("out"))
    sql("UPDATE runs SET status = 'skipped'; DELETE FROM histories")
    assert contents(simopt.run("s.toml")) == expected


def test_a_full_disk_keeps_what_was_stored(store, cli, contents, monkeypatch):
    before, connect = contents(simopt.load("out")), _store.connect

    def cramped(*arguments, **options):
        database = connect(*arguments, **options)
        database.execute("PRAGMA max_page_count = 1")  # SQLite raises it to the present size
        return database

    Path("s.toml").write_text(TEXT + "macroreplications = 40")
    with monkeypatch.context() as patch:
        patch.setattr(_store, "connect", cramped)
        code, _, err = cli("run", "s.toml")
    assert code == 1
    assert "is full" in err
    assert contents(simopt.load("out")) == before
    assert len(simopt.run("s.toml").runs) == 40


def test_a_second_writer_is_turned_away_but_a_reader_is_not(store):
    with writing(store.parent):
        with pytest.raises(simopt.InputError, match="another process is already running"):
            simopt.run("s.toml")
        assert len(simopt.load("out").runs) == 10


def test_a_folder_without_a_study_is_named(folder):
    with pytest.raises(simopt.InputError, match="nothing holds no study"):
        simopt.load("nothing")
    assert not (folder / "nothing").exists()


def test_studies_run_apart_load_as_one(inline, contents, monkeypatch):
    def run(out, solvers, macroreplications, **more):
        settings = {"macroreplications": macroreplications, "postreplications": 5} | more
        return simopt.run(simopt.Study("models.py:problem", solvers, **settings), out)

    monkeypatch.setattr(_snapshot, "PAGE", 2)
    both = ["models.py:Guess", "models.py:Smooth"]
    run("a", both[0], 5), run("b", both, 3), run("c", both[1], 5), run("d", both[1], 1, seed=2)
    assert contents(simopt.load("a", "b", "c")) == contents(run("whole", both, 5))
    assert len(simopt.load("a", "b", "c").runs) == 10
    with pytest.raises(simopt.InputError, match=r"not comparable.*seed \(0 and 2\)"):
        simopt.load("a", "d")


@pytest.mark.parametrize("page", [3, 2000])
def test_results_stay_as_they_were_loaded(store, monkeypatch, page):
    monkeypatch.setattr(_snapshot, "PAGE", page)
    early = simopt.load("out")
    Path("s.toml").write_text(TEXT + "macroreplications = 12")
    assert len(simopt.run("s.toml").runs) == 12
    assert len(early.runs) == len(early.histories("limited")) == 10
    Path("s.toml").write_text(TEXT + "seed = 1")
    simopt.run("s.toml", replace=True)
    with pytest.raises(simopt.SimoptError, match="load it again"):
        early.histories("limited")


def test_the_summary_is_of_the_feasible_runs_and_counts_both_sources_of_error(tmp_path):
    @dataclass(frozen=True)
    class Guess(simopt.Solver):
        def search(self, run):
            run.recommend(run.space.random(run.rng))

    problem = simopt.Problem(
        lambda x, rng: {"cost": x["a"] + rng.normal(), "a": x["a"]},
        {"a": simopt.Real(0, 1)},
        minimize="cost",
        constraints=[simopt.MeanConstraint("a", at_least=0.5)],
    )
    results = simopt.run(simopt.Study([problem], [Guess]), tmp_path / "guess", workers=1)
    (row,), kept = results.to_frame().itertuples(), results.runs.query("feasible")
    assert 1 < len(kept) < 10
    assert (row.done, row.feasible) == (10, len(kept) / 10)
    assert row.objective == pytest.approx(kept["objective"].mean())
    assert row.stderr == pytest.approx(math.hypot(kept["objective"].sem(), kept["stderr"].mean()))


def test_export_is_tidy_and_keeps_text_as_text(store, cli):
    results = simopt.load("out")
    table = pd.read_csv(io.StringIO(cli("export", "out")[1]))
    assert table["objective"].tolist() == pytest.approx(list(results.runs["objective"]), rel=1e-14)
    assert set(table["x.rule"]) == {"fifo", "'=lifo"}

    cli("export", "out", "--table", "recommendations", "--out", "r.csv")
    cli("export", "out", "--table", "postreplications", "--out", "p.csv")
    batches = pd.read_csv("p.csv").groupby(["macroreplication", "recommendation"])
    for column in ("objective", "excess.mean load <= 0"):
        expected = pd.read_csv("r.csv")[column].to_numpy()
        assert batches[column].mean().to_numpy() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("table", ["runs", "recommendations", "postreplications", "summary"])
def test_parquet_holds_what_csv_does(folder, cli, table):
    pytest.importorskip("pyarrow")
    shutil.copytree(RELEASED, "out")
    for name in ("t.csv", "t.parquet"):
        assert cli("export", "out", "--table", table, "--out", name)[0] == 0
    text, binary = pd.read_csv("t.csv"), pd.read_parquet("t.parquet")
    assert list(text) == list(binary)
    assert np.allclose(text["objective"], binary["objective"], equal_nan=True)


def test_export_never_writes_over_the_store(store, cli):
    assert cli("export", "out", "--out", store, "--format", "csv")[0] == 2
    assert len(simopt.load("out").runs) == 10
