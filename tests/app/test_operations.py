"""From files to a draft, and from a draft to its jobs, without a server."""

import io
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simopt
from simopt._app import beside, follow_ups, importing, logs, operation_form
from simopt._app.drafts import TEMPLATES, Draft, Drafts
from simopt._app.uploads import File
from simopt.operations import TEMPLATES as NAMES
from simopt.operations import Operation

from .desk import LOG, TABLES, workbook


def opened(work, *files):
    return importing.from_files(Drafts(work).new_folder(), [File(*file) for file in files])


def cells(operation):
    return {name: frame.to_dict("list") for name, frame in operation.frames().items()}


@pytest.mark.parametrize("name", NAMES)
def test_a_job_reads_a_template_as_the_page_does(tmp_path, name):
    draft = importing.from_template(Drafts(tmp_path).new_folder(), name)
    read = Operation.read(importing.frozen(draft, tmp_path))
    assert cells(read) == cells(Operation.template(name)) and not read.mistakes
    assert read.made_up and set(TEMPLATES) == set(NAMES)


@settings(max_examples=20, deadline=None)
@given(st.text('ab1#=-,;." \t\n<é', min_size=1, max_size=6).filter(str.strip))
def test_a_job_reads_any_name_as_the_page_does(tmp_path_factory, name):
    work = tmp_path_factory.mktemp("work")
    draft = importing.from_template(Drafts(work).new_folder(), "calls")
    draft.edit({"resources-1-0": name, "resources-4-0": name + "2"})
    assert cells(Operation.read(importing.frozen(draft, work))) == cells(logs.operation_of(draft))


def test_a_workbook_keeps_its_records_and_can_be_downloaded_again(tmp_path):
    tasks = [["job", "task", "neds", "time"], ["call", "talk", "agent", "my log#talk"]]
    book = workbook(tasks=tasks, **{"my log": [["talk"], *([k / 4] for k in range(1, 41))]})
    draft = opened(tmp_path, ("Help desk.xlsx", book))
    page = operation_form.fill(draft)
    assert (draft.name, page["mistakes"]) == ("Help desk", [])
    assert draft.notes == ["In tasks, 'neds' was read as needs"]
    assert "Read 40" in page["portraits"][0]["notes"][0]
    again = opened(tmp_path, ("again.xlsx", importing.workbook(draft)))
    assert again.grids == draft.grids
    assert logs.operation_of(again).records["talk"].mean == pytest.approx(41 / 8)


def test_a_log_alone_is_not_an_operation(tmp_path):
    with pytest.raises(simopt.InputError, match="begin with a template"):
        opened(tmp_path, ("calls.csv", LOG.encode()))


def test_a_cell_reaches_only_its_own_operations_files(tmp_path):
    (private := tmp_path / "private.csv").write_text("talk\n" + "7\n" * 30)
    opened(tmp_path, ("a.xlsx", workbook()), ("private.csv", private.read_bytes()))
    draft = opened(tmp_path, ("b.xlsx", workbook()), ("own.csv", private.read_bytes()))
    for place in (private, "../../../private.csv", "../../1/records/private.csv", "private.csv"):
        draft.edit({"tasks-1-4": f"{place}#talk"})
        page = operation_form.fill(draft)
        assert list(page["marks"]) == ["tasks-1-4"] and not page["portraits"]
        assert operation_form.order(draft, tmp_path, "start") is None
    draft.edit({"tasks-1-4": "../records/own.csv#talk"})
    with pytest.raises(simopt.InputError, match="without any folder"):
        operation_form.order(draft, tmp_path, "start")


def test_a_log_is_read_once_and_again_when_it_is_replaced(tmp_path):
    draft = opened(tmp_path, ("a.xlsx", workbook()), ("t.csv", b"talk\n" + b"7\n" * 30))
    draft.edit({"tasks-1-4": "t.csv#talk"})
    first = logs.operation_of(draft).records["talk"]
    frozen = importing.frozen(draft, tmp_path)
    draft.edit({"resources-1-1": "99"})
    assert logs.operation_of(draft).records["talk"] is first
    draft.add_log(File("t.csv", b"talk\n" + b"9\n" * 30))
    assert logs.operation_of(draft).records["talk"].mean == pytest.approx(9)
    assert Operation.read(frozen).records["talk"].mean == pytest.approx(7)


def test_taking_a_row_away_can_be_undone_after_a_restart(tmp_path):
    draft = importing.from_template(Drafts(tmp_path).new_folder(), "calls")
    before = draft.version
    draft.remove("tasks-2")
    draft.save()
    draft = Draft.read(draft.folder)
    assert operation_form.fill(draft)["mistakes"][0][0] == "tasks-3-2"
    draft.undo()
    assert draft.version == before


def test_a_scenario_a_curve_and_a_design_follow_from_a_plan(site):
    offers, jobs = site
    limits = [
        ["measure", "of", "within", "at_least", "per"],
        ["in_time", "talk", "1", "80%", "4 h"],
    ]
    draft = opened(offers.work, ("desk.xlsx", workbook(limits=limits)))
    plan = jobs.create(operation_form.order(draft, offers.work, "start"))

    def follow(action, given):
        return jobs.create(follow_ups.fill(plan, action, given)[1])

    busier = follow("scenario", {"by-call": "100"})
    assert busier.result()["x"]["agent"] > plan.result()["x"]["agent"]
    trial = follow("trial", {"x-agent": "1", "trial-n": "50"})
    rows = {
        r["label"]: [c[0] for c in r["cells"]] for r in beside.side_by_side([plan, busier, trial])
    }
    assert rows["Verdict"] == ["feasible", "feasible", "infeasible"]
    assert rows["Scenario: call +100%"] == ["", "must hold", ""]
    curve = follow("curve", {"curve-limits": "60, 95", "curve-budget": "600"})
    points = json.loads((curve.folder / "frontier.json").read_text())["points"]
    assert sorted(point["limit"] for point in points) == [0.6, 0.95]
    assert all({c["limit"] for c in p["constraints"][:2]} == {p["limit"]} for p in points)

    book = openpyxl.load_workbook(io.BytesIO((plan.folder / "plan.xlsx").read_bytes()))
    assert ("Title", "Plan 1: desk") in [row[:2] for row in book["Plan"].values]
    allowed = book["Limits"]["E2"]
    assert (allowed.value, allowed.number_format) == (0.8, "0.0#%")
    assert tuple(TABLES["resources"][1]) in [row[:5] for row in book["Inputs"].values]


def test_the_rows_of_one_kind_can_be_chosen_from_a_log(tmp_path):
    log = "kind,talk,id\n" + "".join(f"new,9,{k}\nold,2,{k}\n" for k in range(30))
    draft = opened(tmp_path, ("a.xlsx", workbook()), ("t.csv", log.encode()))
    assert [*operation_form.fill(draft)["kinds"]][:2] == ["kind is new", "kind is old"]
    logs.use(draft, {"use-column": "t.csv#talk", "use-rows": "kind is old", "use-as": "time-1"})
    assert logs.operation_of(draft).records["talk (old)"].mean == pytest.approx(2)
    changes = operation_form.order(draft, tmp_path, "start").facts["changes_of"]
    assert changes == {"call": "arrivals of call", "talk (old)": "time of talk"}
