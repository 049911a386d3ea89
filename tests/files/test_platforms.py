"""Full disks, cluster file systems and Windows, by their documented behaviour."""

import contextlib
import errno
import os
import sqlite3
import sys
from pathlib import PurePosixPath, PureWindowsPath

import pandas as pd
import pytest

import simopt
from simopt._basics.writing import LEDGER, write_whole
from simopt._files import locks
from simopt._files.commands import command_line
from simopt._files.csv import write_csv
from simopt._programs.files import executable, program_files
from simopt.studies._store import file_address
from simopt.studies._writer import writing


@contextlib.contextmanager
def room_for(size):
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_full_disk_leaves_the_earlier_table_as_it_was(tmp_path):
    table = tmp_path / "runs.csv"
    write_whole(table, "a,y\n1,2\n")
    design = simopt.metamodels.design({"a": simopt.Real(0, 1)}, "sobol", points=32, responses=["y"])
    with room_for(100), pytest.raises(simopt.SimoptError, match=r"cannot write .*runs\.csv"):
        design.save(table)
    assert set(tmp_path.iterdir()) == {table, tmp_path / LEDGER}
    assert table.read_text() == "a,y\n1,2\n"


def test_csv_beyond_ascii_has_the_mark_that_excel_needs(tmp_path):
    for name, start in (("pump", b"name"), ("Gerät", b"\xef\xbb\xbfname")):
        path = write_csv(pd.DataFrame({"name": [name], "n": [1]}), tmp_path / "t.csv")
        assert path.read_bytes().startswith(start)
        assert simopt.read_table(path).texts("name") == [name]


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOSYS])
def test_a_file_system_without_locks_still_takes_one_writer(tmp_path, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    fcntl = pytest.importorskip("fcntl")
    monkeypatch.setattr(fcntl, "flock", refuse)
    monkeypatch.setattr(fcntl, "lockf", refuse)
    assert not locks.has_record_locks(tmp_path)
    with writing(tmp_path) as writer:
        with pytest.raises(simopt.InputError, match="another process"), writing(tmp_path):
            pass
        writer._database.execute("BEGIN IMMEDIATE")
        assert (tmp_path / "study.sqlite.lock").is_dir()
    assert simopt.load(tmp_path).runs.empty
    problem = simopt.Problem(lambda x, rng: rng.random(), {"a": simopt.Real(0, 1)})
    for _ in range(2):
        result = simopt.solve(problem, "random_search", budget=20, checkpoint=tmp_path / "c")
    assert "20 replications were read" in result.notes[-1]
    assert {path.name for path in tmp_path.iterdir()} == {"c", "study.lock", "study.sqlite"}


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\plans\a b.sqlite"), "file:////server/plans/a%20b.sqlite"),
        (PureWindowsPath(r"\\?\UNC\server\plans\a"), "file:////server/plans/a"),
        (PureWindowsPath(r"C:\UNC\50%#?"), "file:///C:/UNC/50%25%23%3F"),
        (PureWindowsPath(r"\\?\C:\UNC\a"), "file:///C:/UNC/a"),
    ],
)
def test_a_windows_path_has_no_host_in_its_address(path, address):
    assert file_address(path) == address


@pytest.mark.skipif(sys.platform == "win32", reason="it stands in for a network drive")
def test_sqlite_takes_an_address_with_two_slashes(tmp_path):
    sqlite3.connect(file_address(PurePosixPath(f"/{tmp_path}/a?b")), uri=True).close()
    assert (tmp_path / "a?b").exists()


def test_on_windows_a_program_is_found_and_hashed_by_its_ending(tmp_path, monkeypatch):
    (tmp_path / "queue.exe").touch()
    monkeypatch.setenv("PATHEXT", ".COM;.EXE")
    monkeypatch.setattr(sys, "platform", "win32")
    assert executable("./queue", tmp_path) == str(tmp_path / "queue.exe")
    assert list(program_files(["./queue"], [], tmp_path)) == ["queue.exe"]


def test_a_printed_command_has_its_shells_quoting(monkeypatch):
    arguments = ["simopt", r"C:\plans\s.toml", "my out", "R&D\\"]
    monkeypatch.setattr(sys, "platform", "linux")
    assert command_line(arguments) == r"simopt 'C:\plans\s.toml' 'my out' 'R&D\'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(arguments) == r'simopt C:\plans\s.toml "my out" "R&D\\"'
