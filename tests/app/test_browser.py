"""The workbench as its users meet it."""

import json
import re
import shlex
import tomllib

import openpyxl
import pytest
from playwright.sync_api import expect

import simopt

ITEMS = "Item;Demand;Note\ngreen tea;20;\n<i>cups</i>, large;30,5;new\n"
CUPS = "<i>cups</i>, large"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    const event = new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true});
    document.querySelector(".drop").dispatchEvent(event);
}"""


def choose(page, name, text):
    file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
    page.set_input_files("[type=file]", file)


def press(page, name):
    page.click(f"button:text-is('{name}')")


def reaches(page, state):
    expect(page.locator("#state .state")).to_have_text(state)


def answer(result):
    return [result[key] for key in ("x", "objective", "constraints", "spent")]


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_job_outlives_a_killed_server_then_stops_and_resumes(page, server, monkeypatch):
    job, old_token = server.begin("/plan/shop", {"set-gate": "1"}), server.token
    server.wait(lambda: len(job.tail("progress.jsonl").splitlines()) > 2)
    page.goto(server.address)
    server.process.kill()
    server.process.wait()
    server.start()
    expect(page.locator("#trouble")).to_contain_text("Jobs go on")
    assert server.ask(f"/?token={old_token}", signed=False).status == 403

    page.goto(server.address)
    page.locator(f"#row-{job.name} a").click()
    reaches(page, "running")
    expect(page.locator("#progress")).to_contain_text("of 400 replications")
    expect(page.locator("#figures")).to_contain_text("Best so far: tea")
    press(page, "Stop")
    assert server.finish(job).result()["stop_reason"] == "interrupted"
    reaches(page, "stopped")
    expect(page.frame_locator("#sheet").locator("main")).to_contain_text("Undecided")

    (server.home / "1").touch()
    press(page, "Resume")
    reaches(page, "done")
    monkeypatch.chdir(server.home)
    undisturbed = simopt.solve(simopt.get_problem("shop.py", gate=1), seed=1)
    assert answer(job.result()) == answer(json.loads(json.dumps(undisturbed.to_dict())))
    assert "were read from" in " ".join(job.result()["notes"])


def test_from_a_spreadsheet_to_a_plan_and_its_curve(page, server, cli, monkeypatch):
    page.goto(f"{server.origin}/plan?token={server.token}")
    page.locator(".card", has_text="shop.py").click()
    page.evaluate(DROP, ["my items.csv", ITEMS])
    expect(page.locator("#table-items-read")).to_contain_text("2 rows under the header in row 1")
    expect(page.locator(".preview .unused").first).to_have_text("Note")
    page.get_by_label("Mean short, at most").fill("2")
    page.get_by_label("green tea, most").fill("55")
    page.get_by_label(CUPS, exact=True).fill("45")
    page.get_by_label("season").select_option("high")
    expect(page).to_have_url(re.compile("season=high.*=45"))
    page.reload()
    assert fits_the_window(page)
    press(page, "Solve")
    plan = server.finish(server.job_at(page.url))

    sheet = page.frame_locator("#sheet").locator("main")
    expect(sheet).to_contain_text("Feasible")
    expect(sheet).to_contain_text("mean short ≤ 2")
    expect(sheet).to_contain_text(CUPS)
    expect(page.locator("#figures img")).to_have_count(2)
    result = plan.result()
    assert result["start"]["x"] == {"green tea": 50, CUPS: 45} and result["x"][CUPS] > 33
    with page.expect_download() as download:
        page.get_by_text("Download the workbook").click()
    with open(download.value.path(), "rb") as file:
        assert openpyxl.load_workbook(file).sheetnames

    page.get_by_label("green tea").fill("61")
    press(page, "Try this design")
    expect(page.locator("#trial-faults")).to_contain_text("must lie from 0 to 55")
    page.get_by_label("green tea").fill("10")
    press(page, "Try this design")
    verdicts = page.locator("#beside tbody tr").first.locator("td")
    expect(verdicts).to_have_text(["feasible", "infeasible"])
    assert fits_the_window(page)
    place, command = map(shlex.split, page.locator("#command").inner_text().splitlines())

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
    assert cli(*command[1:])[0] == 0
    assert plan.result() == result


def test_a_bad_file_is_explained_and_nothing_typed_is_lost(page, server, tmp_path):
    page.goto(f"{server.origin}/plan/shop?token={server.token}")
    page.get_by_label("Budget").fill("777")
    rows = "".join(f"item {k},{k}\n" for k in range(40))
    choose(page, "items.csv", f"Stock list\nitem,demand\n{rows}tea,2o\n")
    expect(page.locator(".preview tr:has(mark)")).to_have_text(re.compile(r"43\s+tea\s+2o"))
    expect(page.locator("mark")).to_have_text("2o")
    before = len(server.jobs.all())
    press(page, "Solve")
    expect(page.locator("#faults")).to_be_focused()
    expect(page.locator("#faults")).to_contain_text("items.csv, row 43, column demand: '2o' is not")
    assert len(server.jobs.all()) == before

    (large := tmp_path / "large.csv").write_bytes(b"x" * 5_000_001)
    page.set_input_files("[type=file]", large)
    expect(page.locator("#trouble")).to_contain_text("at most 5 MB")
    choose(page, "items.csv", "item,demand\ntea,20\n")
    expect(page.get_by_label("Budget")).to_have_value("777")
    expect(page.locator("mark")).to_have_count(0)
    press(page, "Remove it")
    expect(page.locator(".preview")).to_have_count(0)
    expect(page.locator("#checking")).to_have_attribute("hidden", "")


def test_from_a_choice_of_solvers_to_a_report_by_keyboard(page, server):
    def reach(selector, key, back=False):
        for _ in range(200):
            if page.evaluate("s => document.activeElement.matches(s)", selector):
                return page.keyboard.press(key)
            page.keyboard.press("Shift+Tab" if back else "Tab")
        pytest.fail(f"Tab does not reach {selector}")

    page.goto(server.address)
    with page.expect_navigation():
        reach("[href='/compare']", "Enter")
    reach("#problem-shop", "Space")
    reach("#past-problems", "Enter", back=True)
    for solver in ("annealing", "gradient_surface"):
        reach(f"#solver-{solver}", "Space")
    reach("[href='#options']", "Enter", back=True)
    expect(page.locator("#skips")).to_contain_text("gradient_surface on shop: it ")
    reach("#options-annealing summary", "Enter")
    for field, text in (
        ("option-annealing-replications", "5, 10"),
        ("macroreplications", "2"),
        ("postreplications", "20"),
        ("workers", "1"),
    ):
        reach(f"#{field}", "Delete")
        page.keyboard.type(text)
    page.keyboard.press("Enter")
    expect(page).to_have_url(re.compile("workers=1"))
    expect(page.locator("#picked-solvers")).to_have_text("Picked: annealing, gradient_surface.")
    expect(page.locator("#size")).to_have_text("4 runs")
    assert fits_the_window(page)
    with page.expect_navigation(url="**/jobs/*"):
        reach(".primary", "Enter")
    study = server.finish(server.job_at(page.url))

    reaches(page, "done")
    expect(page.locator("#figures img")).to_have_count(1)
    expect(page.locator("#news")).to_contain_text("gradient_surface was skipped on shop")
    solvers = tomllib.loads(page.locator("#study").inner_text())["solvers"]
    assert solvers[0] == {"name": "annealing", "options": {"replications": [5, 10]}}
    assert (simopt.load(study.folder).runs["status"] == "done").sum() == 4
    reach(".primary", "Enter")
    expect(page.locator("main")).to_contain_text("annealing(replications=10)")
