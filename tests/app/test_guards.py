"""Each guard, against the workbench's own server."""

import html
import io
import json
import re
import zipfile

import psutil
import pytest
from filelock import FileLock

import simopt
from simopt._app import limits
from simopt._app.guard import Guard
from simopt._app.uploads import File
from simopt._basics.writing import write_whole

TABLE = b"item,demand\ntea,20\n"
START = {"action": "start"}
RECORD = {"title": "<i>", "arguments": [], "home": None, "parent": None, "facts": {}, "created": ""}


@pytest.fixture(autouse=True)
def no_job_starts(server):
    def started():
        return [job for job in server.jobs.all() if job.arguments]

    before = started()
    yield
    assert started() == before


def refused(answer, words, status=400):
    return answer.status == status and words in html.unescape(answer.text)


def planted(server, name):
    """A job's folder that was made by hand."""
    return write_whole(server.work / name / "job.json", json.dumps(RECORD)).parent


def test_it_listens_on_loopback_alone(server):
    sockets = psutil.Process(server.process.pid).net_connections()
    assert [s.laddr for s in sockets if s.status == "LISTEN"] == [("127.0.0.1", server.port)]
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{43}", server.address)
    assert server.work.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("path", ["/", "/app.js", "/plan/shop", "/jobs/1-plan/plan.html", "/none"])
def test_every_address_needs_the_token(server, path):
    stale = {"Cookie": f"simopt-{server.port}=wrong"}
    for query, headers in (("", {}), ("?token=", {}), ("?token=%C3%A9", {}), ("", stale)):
        for fields in (None, START):
            answer = server.ask(path + query, fields, headers=headers, signed=False)
            assert refused(answer, "needs the token", 403) and "set-cookie" not in answer.headers


def test_the_token_becomes_a_cookie_that_scripts_and_other_sites_lack(server):
    answer = server.ask(f"/?token={server.token}", signed=False)
    assert answer.status == 200 and server.token not in answer.text
    assert answer.headers["set-cookie"].endswith("HttpOnly; SameSite=Strict")
    policy = answer.headers["content-security-policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


def test_the_token_that_starts_a_browser_works_once():
    statuses = []

    async def app(scope, receive, send):
        await send({"type": "http.response.start", "status": 200, "headers": []})

    async def send(message):
        statuses.append(message.get("status"))

    guard = Guard(app, 1234)
    query = f"token={guard.ticket()}".encode()
    scope = {"type": "http", "method": "GET", "path": "/", "query_string": query}
    scope["headers"] = [(b"host", b"localhost:1234")]
    for _ in range(2):
        with pytest.raises(StopIteration):
            guard(scope, None, send).send(None)
    assert statuses[:2] == [200, 403]


@pytest.mark.parametrize("host", ["other.invalid:{}", "127.0.0.1.invalid:{}", "127.0.0.1:1", ""])
def test_a_foreign_host_is_refused(server, host):
    answer = server.ask(f"/?token={server.token}", headers={"Host": host.format(server.port)})
    assert refused(answer, "only at the address", 403)
    assert server.ask("/", headers={"Host": f"localhost:{server.port}"}).status == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_a_foreign_page_is_refused_although_it_has_the_cookie(server, headers):
    assert refused(server.ask("/plan/shop", START, headers=headers), "other sites", 403)
    assert refused(server.ask("/", headers=headers), "other sites", 403)
    assert server.ask("/plan/shop", {}, headers={"Origin": server.origin}).status == 200


def test_a_link_starts_nothing(server):
    assert server.ask("/plan/shop?action=start").status == 200
    unbuilt = server.ask("/plan/shop?action=start&set-spread=-1")
    assert 'type="hidden" name="action"' not in unbuilt.text


def test_a_browser_cannot_name_code(server):
    (server.home / "other.py").write_text("open('ran', 'w')")
    for name in ("other.py", "other.py:problem", "other:problem", "..%2Fother.py"):
        assert server.ask(f"/plan/{name}", START).status == 404
    for fields, words in (
        ({"solver": "other.py"}, "not among the choices"),
        ({"set-plugin": "other"}, "only numbers, tables and choices"),
        ({"set-season": "other"}, "not among the choices"),
        ({"set-spread": "__import__('other')"}, "not a number"),
        ({"set-extra": '["other.py"]'}, "list of numbers"),
        ({"seed": "1 --solver other.py"}, "not a number"),
        ({"on_failure": "--solver"}, "not among the choices"),
    ):
        assert refused(server.ask("/plan/shop", START | fields), words), fields
    picked = START | {"problem-shop": "on", "solver-multistart": "on", "solver-scipy": "on"}
    for fields, words in (
        (picked | {"option-multistart-local": "other.py"}, "not among the choices"),
        (picked | {"option-scipy-method": "other:run"}, "one word"),
        (picked | {"suite": "../other"}, "not among the choices"),
        (START | {"problem-other.py": "on", "solver-auto": "on"}, "at least one problem"),
        (START | {"problem-shop": "on", "solver-other.py": "on"}, "at least one solver"),
    ):
        assert refused(server.ask("/compare", fields), words), fields
    assert refused(server.upload("other.py", TABLE), "save it as xlsx or CSV")
    assert not (server.home / "ran").exists() and not list(server.work.rglob("*.py"))


def test_a_browser_cannot_name_a_path(server):
    (private := server.home / "private.csv").write_text("item,demand\nconfidential,1\n")
    server.upload("items.csv", TABLE)
    digest = next((server.work / "tables").iterdir()).name
    for path in (private, "../../private.csv", f"{digest}/../../../private.csv", "a\0b"):
        answer = server.ask("/plan/shop", START | {"table-items": path})
        assert refused(answer, "not a table that was uploaded")
        assert "confidential" not in answer.text
    assert "confidential" not in server.ask("/plan/shop", {"set-items": private}).text
    planted(server, "900-report")
    for path in ("job.json", "..%2F..%2Fprivate.csv", "../../private.csv", "paper.zip"):
        assert server.ask(f"/jobs/900-report/{path}").status == 404
    assert server.ask("/jobs/..").status == server.ask("/studies/..", {}).status == 404


@pytest.mark.parametrize(
    "name", ["../../escape.csv", "..\\escape.csv", "/escape.CSV", ".escape.csv"]
)
def test_an_upload_stays_in_the_work_folder(server, name):
    assert "In use: <b>escape.csv</b>" in server.upload(name, TABLE).text
    assert [file.parent.parent for file in server.home.rglob("escape.*")] == [
        server.work / "tables"
    ]


def test_a_large_request_is_refused_before_it_is_sent(server):
    promised = {"Content-Length": str(10**10)}
    assert refused(server.ask("/plan/shop", body=b"", headers=promised), "at most 100 MB", 413)
    endless = {"Transfer-Encoding": "chunked"}
    assert refused(server.ask("/plan/shop", body=b"", headers=endless), "its length", 411)
    with pytest.raises(simopt.InputError, match="at most 100 MB"):
        File("a.csv", bytes(limits.UPLOAD_BYTES + 1)).accepted()
    assert refused(server.ask("/plan/shop", {"seed": "1" * 10_001}), "10,000 characters")
    assert server.ask("/plan/shop", dict.fromkeys(range(limits.FIELDS + 1), 1)).status == 400


def test_a_table_that_is_small_but_slow_to_read_is_refused(server):
    assert refused(server.upload("a.csv", b"1\n" * 2_000_001), "at most 2,000,000 lines")
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (limits.UNPACKED_BYTES + 1))
    assert refused(server.upload("a.xlsx", packed.getvalue()), "150 MB once unpacked")


def test_a_damaged_workbook_is_explained(server):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    assert "a.xlsx is not a readable xlsx" in server.upload("a.xlsx", packed.getvalue()).text


@pytest.mark.parametrize(
    ("path", "fields", "words"),
    [
        ("/plan/shop", {"budget": "1000001"}, "at most 1,000,000"),
        ("/plan/shop", {"budget": "1e999"}, "too large"),
        ("/plan/shop", {"workers": "9999"}, "must be at most"),
        ("/compare", {"budget": "1000001"}, "at most 1,000,000"),
        ("/compare", {"macroreplications": "1001"}, "at most 1,000"),
        ("/compare", {"postreplications": "100001"}, "at most 100,000"),
        ("/compare", {"option-spsa-gain": " ".join(map(str, range(1, 52)))}, "up to 50 values"),
        (
            "/compare",
            {"option-spsa-gain": " ".join(map(str, range(1, 51))), "macroreplications": "1000"},
            "number of runs must be at most 100,000",
        ),
    ],
)
def test_sizes_have_limits(server, path, fields, words):
    picked = dict.fromkeys(("problem-sphere", "problem-rastrigin", "solver-auto", "solver-spsa"), 1)
    assert refused(server.ask(path, START | picked | fields), words)


def test_only_a_few_jobs_run_at_once(server):
    locks = [FileLock(planted(server, f"700{k}-trial") / ".lock") for k in range(1, 5)]
    for lock in locks:
        lock.acquire()
    try:
        assert refused(server.ask("/plan/shop", START), "at most 4 jobs")
    finally:
        for lock in locks:
            lock.release()


def test_text_stays_text(server):
    mark = "<i>x</i>'><i>"
    pages = [
        server.upload("<i>.csv", f"item,demand,{mark}\n{mark},20,a\n".encode()),
        server.upload(f"{mark}.exe", TABLE),
        server.upload("a.csv", f"item,demand\ntea,{mark}\n".encode()),
        server.ask("/plan/shop", dict.fromkeys(("set-spread", "set-season", mark), f'">{mark}')),
        server.ask(f"/jobs/{planted(server, '900-report').name}"),
        server.ask("/"),
    ]
    assert all("<i>" not in page.text and "&lt;i&gt;" in page.text for page in pages)


def test_a_result_page_can_ask_nothing_of_the_server(server):
    for name in ("report.html", "plan.html"):
        write_whole(planted(server, "900-report") / name, "a page")
        policy = server.ask(f"/jobs/900-report/{name}").headers["content-security-policy"]
        assert "default-src 'none'" in policy and "sandbox" in policy
        assert not ("allow-scripts" in policy and "allow-same-origin" in policy)


def test_a_reports_pass_opens_that_page_alone(server):
    write_whole(planted(server, "901-report") / "report.html", "a page")
    page = "/jobs/901-report/report.html"
    query = server.ask(page, headers={"Sec-Fetch-Mode": "navigate"}).headers["location"]
    answer = server.ask(page + query, headers={"Sec-Fetch-Site": "cross-site"}, signed=False)
    assert answer.text == "a page" and "set-cookie" not in answer.headers
    for other in (f"/{query}", f"/jobs/900-report/report.html{query}", f"{page}?pass=0"):
        assert server.ask(other, signed=False).status == 403


def test_figures_are_offered_only_once_all_are_written(server):
    folder = planted(server, "902-report")
    write_whole(folder / "paper" / "one.pdf", "a figure")
    assert server.ask("/jobs/902-report/paper.zip").status == 404
    assert "paper.zip" not in server.ask("/jobs/902-report").text
    (folder / "exit-code.txt").write_text("0")
    assert server.ask("/jobs/902-report/paper.zip").status == 200
    assert "/jobs/902-report/paper/one.pdf" in server.ask("/jobs/902-report").text
    assert server.ask("/jobs/902-report/paper/one.pdf").text == "a figure"
    assert server.ask("/jobs/902-report/paper/..%2Fjob.json").status == 404
