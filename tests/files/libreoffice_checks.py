"""Tables as LibreOffice saves them. `make test-libreoffice` runs these."""

import datetime
import shutil
import subprocess

import openpyxl
import pytest
import xlsxwriter

import simopt

pytestmark = pytest.mark.filterwarnings("ignore:.*(left out|was read as)")
NAMES, SECONDS = ["Gerät", "North\nyard", "a, b; c"], [0.4, 61.5, 3725.25]
FORMATS = {
    "xlsx": "xlsx:Calc MS Excel 2007 XML",
    "commas": "csv:Text - txt - csv (StarCalc):44,34,76",
    "semicolons in cp1252": "csv:Text - txt - csv (StarCalc):59,34,1",
    "tabs in UTF-16": "csv:Text - txt - csv (StarCalc):9,34,65535",
}


@pytest.fixture(scope="module")
def saved_again(tmp_path_factory):
    office = shutil.which("soffice") or shutil.which("libreoffice")
    assert office, "these checks need LibreOffice Calc, with soffice on the PATH"
    profile = f"-env:UserInstallation={tmp_path_factory.mktemp('profile').as_uri()}"

    def save(path, kind):
        folder = tmp_path_factory.mktemp("saved")
        command = [office, profile, "--headless", "--convert-to", kind, "--outdir", folder, path]
        subprocess.run(command, check=True, capture_output=True, timeout=120)
        (copy,) = folder.iterdir()
        return copy

    return save


@pytest.mark.parametrize("kind", FORMATS)
def test_a_formatted_sheet_gives_its_values(tmp_path, saved_again, kind):
    shown = {
        "Service (s)": "[h]:mm:ss.00",
        "Repair (h)": "[h]:mm",
        "Cost": "#,##0.00",
        "Load": "0%",
    }
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["Crews, spring", None, "Name", *NAMES, "Total"])
        columns = [
            [seconds / 86_400 for seconds in SECONDS],
            [datetime.timedelta(hours=hours) for hours in (1.5, 25.5, 7)],
            [1250.5, 980, 12_000.25, "=SUM(D4:D6)"],
            [0.81, 0.5, 0.07],
        ]
        for position, (heading, values) in enumerate(zip(shown, columns, strict=True), 1):
            sheet.write(2, position, heading)
            sheet.write_column(3, position, values, book.add_format({"num_format": shown[heading]}))
    # Saved by openpyxl, a formula has no value, so LibreOffice must compute it.
    openpyxl.load_workbook(tmp_path / "t.xlsx").save(tmp_path / "t.xlsx")
    table = simopt.read_table(saved_again(tmp_path / "t.xlsx", FORMATS[kind]), columns="name")
    assert table.texts("name") == ["Gerät", "North yard", "a, b; c"]
    assert table.numbers("service") == pytest.approx(SECONDS)
    assert table.numbers("repair") == pytest.approx([1.5, 25.5, 7])
    assert table.numbers("cost").tolist() == [1250.5, 980, 12_000.25]
    assert table.numbers("load", percent=True) == pytest.approx([0.81, 0.5, 0.07])


def test_a_plan_keeps_its_seed_and_is_then_the_users(tmp_path, saved_again):
    result = simopt.solve("sphere", "random_search", budget=40, seed=1234567890123456789)
    simopt.reports.write_plan(result, tmp_path, replications=0)
    shutil.copy(saved_again(tmp_path / "plan.xlsx", FORMATS["xlsx"]), tmp_path / "plan.xlsx")
    sheets = openpyxl.load_workbook(tmp_path / "plan.xlsx")
    assert any("1234567890123456789" in row for sheet in sheets for row in sheet.values)
    with pytest.raises(simopt.InputError, match="was changed after"):
        simopt.reports.write_plan(result, tmp_path, replications=0)
