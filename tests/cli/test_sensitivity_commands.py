import json

import numpy as np
import pandas as pd
import pytest

import simopt

RUNS = np.random.default_rng(0).exponential(size=(4, 30)).round(4)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = [f"{k + 1},{i + 1},{w}" for k, run in enumerate(RUNS) for i, w in enumerate(run)]
    (tmp_path / "long.csv").write_text("\n".join(["Replication,customer,=$wait$", *rows]))
    (tmp_path / "wide.csv").write_text(pd.DataFrame(RUNS.T, columns=list("abcd")).to_csv())
    (tmp_path / "counter.csv").write_text("customer,wait\n1,\n2,\n3,\n4,\n")
    (tmp_path / "gap.csv").write_text("a,b\n1.5,2\n,3\n4,5\n")


@pytest.mark.parametrize(
    ("command", "name", "column", "exact"),
    [
        ("sensitivity reliability --response lifetime -n 50000", "sensitivity", "derivative", -3),
        ("seek reliability --target lifetime=2", "seek", "estimate", 0.375),
        ("whatif reliability --response lifetime --change rate=-10%,0.6", "whatif", "mean", 5 / 3),
        (
            "whatif reliability --response lifetime --uncertain rate=.4,.6",
            "uncertainty",
            "at_low",
            1.875,
        ),
        ("whatif reliability --set cost=0.1 --change cost=+50%", "whatif", "change", -0.2),
        ("analyze long.csv", "analysis", "mean", RUNS.mean()),
    ],
)
def test_json_and_files(cli, tmp_path, command, name, column, exact):
    code, out, _ = cli(*command.split(), "--json", "--out", "new/folder")
    assert code == 0 and json.loads(out)["notes"] is not None
    folder = tmp_path / "new/folder"
    assert pd.read_csv(folder / f"{name}.csv")[column][0] == pytest.approx(exact, rel=0.04)
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_gives_what_python_does(cli):
    goal = simopt.seek("reliability", {"lifetime": 2}, seed=3)
    assert cli("seek", "reliability", "--target", "lifetime=2", "--seed", 3)[1] == f"{goal}\n"


@pytest.mark.parametrize("arguments", ["long.csv", "wide.csv --wide"])
def test_both_layouts_of_replications(cli, arguments):
    out = cli("analyze", *arguments.split(), "--warmup", 10, "--relative", "10%", "--json")[1]
    expected = simopt.stats.analyze(RUNS, warmup=10, relative=0.1)
    assert json.loads(out)["mean"] == pytest.approx(expected.mean.to_dict())
    assert json.loads(out)["needed"] == expected.needed


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("seek reliability --target lifetime=50", 1, "out of reach"),
        ("seek reliability --target lifetime=long", 2, "finite number"),
        ("sensitivity reliability --method pathwise", 2, "must declare"),
        ("sensitivity reliability --out long.csv", 2, "is a file"),
        ("whatif reliability", 2, "--change"),
        ("whatif reliability --change rate=+0.1", 2, "value or a rise"),
        ("whatif reliability --change cost=-1", 2, "above 0"),
        ("analyze wide.csv", 2, "--column"),
        ("analyze long.csv --column custmer", 2, "'customer'"),
        ("analyze gap.csv --wide", 2, "row 3"),
        ("analyze counter.csv", 2, "no column of numbers"),
        ("analyze none.csv", 2, "none.csv"),
    ],
)
def test_failures_are_one_line(cli, command, code, message):
    found, out, err = cli(*command.split())
    assert (found, out, err.count("\n")) == (code, "", 1)
    assert message in err
