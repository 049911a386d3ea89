"""The workbench as its users meet it."""

import json
import os
import re
import shlex
import tomllib

import openpyxl
import pytest
from playwright.sync_api import expect

import simopt
from simopt._app import limits

from .desk import LOG, workbook

ITEMS = "Item;Demand;Note\ngreen tea;20;\n<i>cups</i>, large;30,5;new\n"
CUPS = "<i>cups</i>, large"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true});
    document.querySelector(".drop").dispatchEvent(event);
}"""
PASTE = """(cell, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    cell.dispatchEvent(new ClipboardEvent("paste", {clipboardData, bubbles: true}));
}"""


def choose(page, name, data):
    file = {"name": name, "mimeType": "text/csv", "buffer": data}
    page.set_input_files("[type=file]", file)


def press(page, name):
    page.click(f"button:text-is('{name}')")


def reach(page, selector, key, back=False):
    """By the keyboard alone."""
    for _ in range(200):
        if page.evaluate("s => document.activeElement.matches(s)", selector):
            return page.keyboard.press(key)
        page.keyboard.press("Shift+Tab" if back else "Tab")
    pytest.fail(f"Tab does not reach {selector}")


def type_cells(page, *texts):
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Tab")


def reaches(page, state):
    expect(page.locator("#state .state")).to_have_text(state)


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_template_is_edited_by_keyboard_and_no_edit_is_lost(page, server):
    page.goto(server.address)
    with page.expect_navigation():
        reach(page, "[value=calls]", "Enter")
    address, cost = page.url.removeprefix(server.origin), page.locator("#resources-2-1")
    reach(page, "#resources-1-1", "Enter")
    expect(page.locator("#hint")).to_contain_text("The cost of one")
    type_cells(page, "dear")
    expect(cost).to_have_attribute("aria-invalid", "true")
    expect(page.locator("#resources-2-1-said")).to_contain_text("'dear' is not a number")
    with page.expect_navigation():
        reach(page, ".primary", "Enter", back=True)
    expect(page.locator("#notes [role=alert]")).to_be_focused()
    reach(page, "#resources-2-1", "Delete")
    page.keyboard.type("140")
    page.reload()  # while it is still being typed
    expect(cost).to_have_value("140")
    expect(page.locator("#standing")).to_contain_text("No mistakes")

    flow = page.locator("#picture img").get_attribute("src")
    page.focus("#tasks-4-0")
    type_cells(page, "order", "<i>pack</i>", "take order", "", "2")
    expect(page.locator("#tasks-5-0")).to_be_visible()
    expect(page.locator("#picture img")).not_to_have_attribute("src", flow)
    reach(page, "[value=tasks-4]", "Enter")
    expect(page.locator("#tasks-4-1")).to_have_value("")
    press(page, "Undo")
    expect(page.locator("#tasks-4-1")).to_have_value("<i>pack</i>")
    page.locator("#resources-5-1").evaluate(PASTE, "250\t2\n30\t3\n40\t4\n")
    expect(page.locator("#resources-7-2")).to_have_value("4")
    press(page, "Undo")
    expect(page.locator("#resources-5-1")).to_have_value("240")
    with page.expect_navigation():
        page.click("nav .brand")
    page.go_back()
    expect(page.locator("#tasks-4-1")).to_have_value("<i>pack</i>")
    assert fits_the_window(page)

    # A job outlives a killed server, and so do the edits.
    job, old_token = server.begin("/plan/shop", {"set-gate": "1", "budget": "2000"}), server.token
    page.goto(server.address)
    server.process.kill()
    server.process.wait()
    server.start()
    expect(page.locator("#trouble")).to_contain_text("Jobs go on")
    assert server.ask(f"/?token={old_token}", signed=False).status == 403
    page.goto(f"{server.origin}{address}?token={server.token}")
    with page.expect_download() as download:
        press(page, "Download the workbook")
    assert download.value.suggested_filename == "Call centre.xlsx"
    with open(download.value.path(), "rb") as file:
        book = openpyxl.load_workbook(file)
    assert (book["resources"]["B3"].value, book["tasks"]["B5"].value) == (140, "<i>pack</i>")

    page.goto(f"{server.origin}/jobs/{job.name}")
    expect(page.locator("#in-hand")).to_be_visible()
    reach(page, "#switch", "Enter")
    stopped = server.finish(job).result()
    assert (stopped["stop_reason"], stopped["verdict"]) == ("interrupted", "feasible")
    reaches(page, "stopped")
    expect(page.frame_locator("#sheet").locator("main")).to_contain_text("Feasible")
    (server.home / "1").touch()
    with page.expect_navigation():
        reach(page, "#switch", "Enter")
    continued = server.finish(server.job_at(page.url)).result()
    assert continued["objective"]["mean"] <= stopped["objective"]["mean"]
    expect(page.locator("#beside tbody tr").first.locator("td")).to_have_text(["feasible"] * 2)


def test_from_a_workbook_and_a_log_to_a_plan(page, server):
    page.goto(server.address)
    with page.expect_navigation():
        choose(page, "Help desk.xlsx", workbook())
    page.evaluate(DROP, ["calls.csv", LOG])
    for columns, purpose in (
        (("Received", "(none)"), "when each call arrives"),
        (("Received", "Hung up"), "the time that talk takes"),
    ):
        for name, label in zip(("column", "end", "as"), (*columns, purpose), strict=True):
            page.select_option(f"#use-{name}", label=label)
        with page.expect_response(page.url):
            press(page, "Use it")
    expect(page.locator("#read")).to_contain_text(f"Read {LOG.count(chr(10)):,} time stamps")
    expect(page.locator("#tasks-1-4")).to_have_value("calls.csv#Received to Hung up")
    expect(page.locator("#read img")).to_have_count(2)
    observed = page.get_by_label("limits, row 2, observed")
    observed.fill("30")
    press(page, "Set the model beside what was observed")
    expect(page.locator("#history")).to_contain_text("disagrees")
    assert fits_the_window(page)

    observed.fill("")
    with page.expect_navigation(url="**/jobs/*"):
        press(page, "Plan")
    plan = server.finish(server.job_at(page.url))
    saving = 800 - 100 * plan.result()["x"]["agent"]
    sheet = page.frame_locator("#sheet").locator("main")
    expect(sheet).to_contain_text(re.compile(rf"{saving} \(.*\) less than today’s 800"))
    expect(sheet).to_contain_text("calls.csv#Received to Hung up")
    with page.expect_download() as download:
        page.get_by_text("Download the workbook").click()
    assert download.value.suggested_filename == f"Plan {plan.number} - Help desk.xlsx"


def test_a_mended_model_starts_afresh(page, server):
    job = server.finish(server.begin("/plan/shop", {"set-breaks": "True", "budget": "100"}))
    page.goto(f"{server.origin}/jobs/{job.name}?token={server.token}")
    expect(page.locator("#news")).to_contain_text("the till is <b>jammed</b>")
    model = server.home / "shop.py"
    model.write_text(model.read_text().replace("if breaks:", "if breaks and spread < 0:"))
    page.reload()
    expect(page.locator("#changed")).to_contain_text("shop.py has changed")
    with page.expect_navigation():
        press(page, "Start afresh")
    assert server.finish(server.job_at(page.url)).result()["budget"] == 100
    model.write_text(model.read_text().replace("if breaks and spread < 0:", "if breaks:"))


def test_from_a_spreadsheet_to_a_plan_and_its_curve(page, server, cli, monkeypatch):
    page.goto(server.address)
    with page.expect_navigation():
        page.locator(".card", has_text="shop.py").click()
    page.evaluate(DROP, ["my items.csv", ITEMS])
    expect(page.locator("#table-items-read")).to_contain_text("2 rows under the header in row 1")
    expect(page.locator(".preview .unused").first).to_have_text("Note")
    page.get_by_label("Mean short, at most").fill("2")
    page.get_by_label("green tea, most").fill("55")
    page.get_by_label(f"{CUPS}, today").fill("45")
    page.get_by_label("season").select_option("high")
    expect(page).to_have_url(re.compile("season=high.*=45"))
    page.reload()
    assert fits_the_window(page)
    press(page, "Plan")
    plan = server.finish(server.job_at(page.url))

    sheet = page.frame_locator("#sheet").locator("main")
    expect(sheet).to_contain_text("Feasible")
    expect(sheet).to_contain_text("mean short ≤ 2")
    expect(sheet).to_contain_text(CUPS)
    expect(sheet).to_contain_text(re.compile(r"season\s*high\s*given"))
    result = plan.result()
    assert result["start"]["x"] == {"green tea": 50, CUPS: 45} and result["x"][CUPS] > 33
    with page.expect_download() as download:
        page.get_by_text("Download the workbook").click()
    with open(download.value.path(), "rb") as file:
        assert openpyxl.load_workbook(file).sheetnames

    page.get_by_text("Try a design of your own").click()
    page.get_by_label("green tea").fill("61")
    press(page, "Try this design")
    expect(page.locator("#trial-faults")).to_contain_text("must lie from 0 to 55")
    page.get_by_label("green tea").fill("10")
    press(page, "Try this design")
    verdicts = page.locator("#beside tbody tr").first.locator("td")
    expect(verdicts).to_have_text(["feasible", "infeasible"])
    assert fits_the_window(page)
    place, command = map(shlex.split, page.locator("#command").text_content().splitlines())

    page.get_by_text("What does a tighter").click()
    page.get_by_label("Values").fill("1, 4")
    press(page, "Draw the curve")
    folder = server.finish(server.job_at(page.url)).folder
    expect(sheet.locator("img").first).to_be_visible()
    reaches(page, "done")
    curve = json.loads((folder / "frontier.json").read_text())
    assert [point["limit"] for point in curve["points"]] == [1, 4]
    assert [point["verdict"] for point in curve["points"]] == ["feasible"] * 2

    # The command that was shown gives the same plan, with no checkpoint to read it from.
    monkeypatch.chdir(place[1])
    (plan.folder / "checkpoint.jsonl").unlink()
    (plan.folder / "result.json").unlink()
    assert cli(*command[4:])[0] == 0
    assert os.access(command[0], os.X_OK)
    assert plan.result() == result


def test_a_bad_file_is_explained_and_nothing_typed_is_lost(page, server, tmp_path):
    page.goto(f"{server.origin}/plan/shop?token={server.token}")
    page.get_by_text("How to search").click()
    page.get_by_label("Budget").fill("777")
    rows = "".join(f"item {k},{k}\n" for k in range(40))
    choose(page, "items.csv", f"Stock list\nitem,demand\n{rows}tea,2o\n".encode())
    expect(page.locator(".preview tr:has(mark)")).to_have_text(re.compile(r"43\s+tea\s+2o"))
    expect(page.locator("mark")).to_have_text("2o")
    before = len(server.jobs.all())
    press(page, "Plan")
    expect(page.locator("#faults")).to_be_focused()
    expect(page.locator("#faults")).to_contain_text("items.csv, row 43, column demand: '2o' is not")
    assert len(server.jobs.all()) == before

    with (large := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.UPLOAD_BYTES + 1)
    page.set_input_files("[type=file]", large)
    expect(page.locator("#trouble")).to_contain_text("at most 100 MB")
    choose(page, "items.csv", b"item,demand\ntea,20\n")
    expect(page.get_by_label("Budget")).to_have_value("777")
    expect(page.locator("mark")).to_have_count(0)
    press(page, "Remove it")
    expect(page.locator(".preview")).to_have_count(0)
    expect(page.locator("#checking")).to_have_attribute("hidden", "")


def test_from_a_choice_of_solvers_to_a_report_by_keyboard(page, server):
    page.goto(server.address)
    with page.expect_navigation():
        reach(page, "[href='/compare']", "Enter")
    reach(page, "#filter", "Delete")
    page.keyboard.type("call centre")
    expect(page.locator("#problem-call_shifts")).to_be_visible()
    expect(page.locator("#problem-shop")).to_be_hidden()
    page.keyboard.press("Escape")
    reach(page, "#problem-shop", "Space")
    reach(page, "#past-problems", "Enter", back=True)
    for solver in ("annealing", "gradient_surface"):
        reach(page, f"#solver-{solver}", "Space")
    reach(page, "[href='#options']", "Enter", back=True)
    expect(page.locator("#skips")).to_contain_text("gradient_surface on shop: it ")
    reach(page, "#options-annealing summary", "Enter")
    for field, text in (
        ("option-annealing-replications", "5, 10"),
        ("macroreplications", "2"),
        ("postreplications", "20"),
        ("workers", "1"),
    ):
        reach(page, f"#{field}", "Delete")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("workers=1"))
    expect(page.locator("#picked-solvers")).to_have_text("Picked: annealing, gradient_surface.")
    expect(page.locator("#size")).to_have_text("4 runs")
    assert fits_the_window(page)
    with page.expect_navigation(url="**/jobs/*"):
        reach(page, ".primary", "Enter")
    study = server.finish(server.job_at(page.url))

    reaches(page, "done")
    expect(page.locator("#figures img")).to_have_count(1)
    expect(page.locator("#news")).to_contain_text("gradient_surface was skipped on shop")
    solvers = tomllib.loads(page.locator("#study").text_content())["solvers"]
    assert solvers[0] == {"name": "annealing", "options": {"replications": [5, 10]}}
    assert (simopt.load(study.folder).runs["status"] == "done").sum() == 4
    reach(page, ".primary", "Enter")
    expect(page.locator("main")).to_contain_text("annealing(replications=10)")
    page.click("a[href='#problem1']")
    assert page.reload().status == 200
