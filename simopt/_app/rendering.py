"""From a request to what was typed, and from a template to an answer."""

import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from functools import cache
from typing import Any
from urllib.parse import quote

from jinja2 import Environment
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from .._basics.errors import InputError
from .._pages import environment
from . import limits
from .jobs import Job
from .uploads import File, plain_name

WAS = "was-"
"""Beside a field the browser sends the text that nobody typed, so that a change can be told."""
STARTED = int(time.time())
"""In the addresses of the style sheet and the script, so that an upgrade shows at once."""


@dataclass(frozen=True)
class Asked:
    path: str
    parts: dict[str, str]
    """Those of the path that its route names."""
    posted: bool
    action: str
    """The button that was pressed. A link presses none."""
    given: dict[str, str]
    files: list[tuple[str, File]]


Handler = Callable[[Asked], Response]


def endpoint(handler: Handler) -> Callable[[Request], Awaitable[Response]]:
    async def answer(request: Request) -> Response:
        texts, files, posted = dict(request.query_params), [], request.method == "POST"
        if posted:
            async with request.form(max_files=limits.FILES, max_fields=limits.FIELDS) as form:
                texts = {key: text for key, text in form.items() if isinstance(text, str)}
                for key, file in form.multi_items():
                    if isinstance(file, UploadFile) and file.filename:
                        files.append((key, File(file.filename, await file.read())))
        if any(len(text) > limits.FIELD_CHARACTERS for text in texts.values()):
            raise InputError(f"a field holds at most {limits.FIELD_CHARACTERS:,} characters")
        action = texts.pop("action", "") * posted
        given = {key: text for key, text in texts.items() if texts.get(WAS + key) != text}
        asked = Asked(request.url.path, request.path_params, posted, action, given, files)
        return await run_in_threadpool(handler, asked)

    return answer


@cache
def templates() -> Environment:
    return environment(__package__)


def render(template: str, status: int = 200, **values: Any) -> Response:
    usual = {"address": "", "live": False, "started": STARTED, "limits": limits}
    text = templates().get_template(template).render(usual | values)
    return HTMLResponse(text.encode(errors="replace"), status)


def go_to(place: Job | str, section: str = "") -> Response:
    address = place if isinstance(place, str) else f"/jobs/{place.name}"
    return RedirectResponse(address + section, 303)


def saved_as(name: str, suffix: str) -> dict[str, str]:
    """The header of a download."""
    return {
        "Content-Disposition": f"attachment; filename*=utf-8''{quote(plain_name(name))}{suffix}"
    }
