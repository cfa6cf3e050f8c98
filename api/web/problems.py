"""Every failure as an RFC 9457 problem document."""

import errno
import tempfile
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.types import Receive, Scope, Send

from busyhour.api.monitoring.logs import cause_of
from busyhour.api.web.paths import TMF642, route_path
from busyhour.core.errors import (
    AmbiguousInputError,
    BusyhourError,
    ConflictError,
    InvalidInputError,
    NotFoundError,
    StaleError,
    TooLargeError,
    UnavailableError,
    quoted,
)

MEDIA_TYPE = "application/problem+json"

_STATUS: dict[type[Exception], int] = {
    InvalidInputError: 422,
    NotFoundError: 404,
    ConflictError: 409,
    StaleError: 412,
    TooLargeError: 413,
    UnavailableError: 503,
}
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    option: str | None = Field(None, description="The query option that would settle an ambiguous file.")
    candidates: list[str] | None = Field(None, description="The values that the file suggests for it.")


class TmfError(BaseModel):
    code: str
    reason: str
    message: str


def error_responses(media_type: str, shape: type[BaseModel]) -> dict[int | str, dict[str, Any]]:
    """For the OpenAPI document."""
    meanings = {"4XX": "The request can't be served as sent", "503": "Try again later"}
    return {
        status: {"description": meaning, "content": {media_type: {"schema": shape.model_json_schema()}}}
        for status, meaning in meanings.items()
    }


PROBLEM_RESPONSES = error_responses(MEDIA_TYPE, Problem)


class _ProblemResponse(JSONResponse):
    media_type = MEDIA_TYPE

    def __init__(self, body: Problem, headers: dict[str, str]) -> None:
        super().__init__(body.model_dump(exclude_none=True), body.status, headers)
        self._problem, self._extra_headers = body, headers

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """TMF642 has an error format of its own, and no 422."""
        if self.status_code >= 500:
            scope.setdefault("cause", self._problem.detail)
        if not route_path(scope).startswith(TMF642):
            return await super().__call__(scope, receive, send)
        status = HTTPStatus(400 if self.status_code == 422 else self.status_code)
        error = TmfError(code=str(status.value), reason=status.phrase, message=self._problem.detail)
        return await JSONResponse(error.model_dump(), status, self._extra_headers)(scope, receive, send)


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **members: Any) -> Response:
    printable = detail.encode(errors="backslashreplace").decode()
    body = Problem(title=HTTPStatus(status).phrase, status=status, detail=printable, **members)
    retry = {"Retry-After": "2"} if status in (429, 503) else {}
    return _ProblemResponse(body, {**retry, **(headers or {})})


def answer_with_problems(app: FastAPI) -> None:
    for family in (BusyhourError, RequestValidationError, HTTPException, OSError, MemoryError):
        app.add_exception_handler(family, _handle)


async def _handle(request: Request, error: Exception) -> Response:
    if isinstance(error, OSError):
        request.scope["cause"] = f"{_file_trouble(error)} ({error!r}, in {tempfile.tempdir})"
        return problem(503, _file_trouble(error))
    if isinstance(error, MemoryError):
        return problem(503, "the server ran out of memory; try again shortly")
    if isinstance(error, UnavailableError):
        request.scope["cause"] = cause_of(error)
    if isinstance(error, RequestValidationError):
        return problem(422, "; ".join(describe(fault) for fault in error.errors()[:5]))
    if isinstance(error, HTTPException):
        return problem(error.status_code, error.detail, error.headers)
    if isinstance(error, AmbiguousInputError):
        return problem(422, str(error), option=error.option, candidates=error.candidates)
    return problem(
        next(status for family, status in _STATUS.items() if isinstance(error, family)), str(error)
    )


def _file_trouble(error: OSError) -> str:
    """The only files that a request writes are temporary ones."""
    state = "is full" if error.errno in _NO_ROOM else "can't be used"
    return (
        f"the server's temporary folder {state} ({error.strerror or error}); "
        "free some disk space there, or point TMPDIR at another folder"
    )


def describe(fault: Mapping[str, Any]) -> str:
    """One of pydantic's complaints as `field: what is wrong, and the value`."""
    if fault["type"] == "json_invalid":
        return f"the body is not valid JSON: {fault.get('ctx', {}).get('error', fault['msg'])}"
    parts = fault["loc"][1:] if fault["loc"][:1] in (("body",), ("query",), ("path",)) else fault["loc"]
    field = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")[:200]
    message = fault["msg"].removeprefix("Value error, ")
    if fault["type"] == "extra_forbidden":
        message = "unknown field; check its spelling against /docs"
    elif fault["type"] not in ("missing", "value_error") and not isinstance(fault["input"], dict | list):
        message += f", not {quoted(fault['input'])}"
    return f"{field or 'body'}: {message}"
