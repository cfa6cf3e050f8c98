"""The router for analyses that store nothing. They take JSON, or a file in place of their `series`."""

from collections.abc import Callable, Coroutine
from contextvars import ContextVar
from functools import wraps
from inspect import signature
from typing import Any, BinaryIO

from fastapi import APIRouter, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import APIRoute
from pydantic import ValidationError
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import MutableHeaders

from busyhour.api.conventions.fields import Analysis, Schema, caveats
from busyhour.api.history.file_options import SeriesFileOptions
from busyhour.api.history.files import FromCalls, request_from_file
from busyhour.api.web.admission import in_lane
from busyhour.api.web.long_replies import json_response
from busyhour.api.web.query_options import QueryOptions
from busyhour.api.web.repeats import refuse_repeats
from busyhour.api.web.uploads import FILE_CONTENT, uploaded
from busyhour.api.workload import Lane, reserve
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.formats import is_json, limits, parse_json

_INPUTS = {"series", "counts", "gaps_s", "arrivals", "moments"}
_BODY_DESCRIPTION = (
    "JSON with the series and the options. Or a file with one series, or with call records, "
    "in any format that `POST /v1/samples` reads; then the options go in the query."
)
_file_caveats: ContextVar[list[Caveat]] = ContextVar("file_caveats")


def analysis_router(tag: str, route_class: "type[AnalysisRoute] | None" = None) -> APIRouter:
    return APIRouter(prefix="/v1", tags=[tag], route_class=route_class or AnalysisRoute)


class AnalysisRoute(APIRoute):
    """Tells JSON from a file by content, and turns either into the route's `request` off the event loop."""

    from_calls: FromCalls | None = None

    def __init__(self, path: str, endpoint: Callable[..., Any], **settings: Any) -> None:
        parameter = signature(endpoint, eval_str=True).parameters.get("request")
        self._model: type[Schema] | None = parameter.annotation if parameter else None
        self._options = None
        if self._model and "series" in self._model.model_fields:
            self._options = QueryOptions(self._model, _INPUTS | SeriesFileOptions.model_fields.keys())
            settings["openapi_extra"] = {
                "requestBody": {"description": _BODY_DESCRIPTION, "content": FILE_CONTENT},
                "parameters": self._options.parameters() + QueryOptions(SeriesFileOptions).parameters(),
                **(settings.get("openapi_extra") or {}),
            }
            endpoint = _finishing_the_reply(endpoint)
        super().__init__(path, in_lane(Lane.ANALYSES)(endpoint), **settings)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle, model = super().get_route_handler(), self._model
        if model is None:
            return handle

        async def handle_any_body(request: Request) -> Response:
            limit_bytes = limits.MAX_SERIES_FILE_BYTES if self._options else limits.MAX_JSON_BYTES
            async with uploaded(request, limit_bytes) as file:
                parsed, found = await run_in_threadpool(self._parse, model, file, request)
            _file_caveats.set(found)
            return await handle(_ParsedRequest(request, parsed))

        return handle_any_body

    def _parse(self, model: type[Schema], file: BinaryIO, request: Request) -> tuple[Schema, list[Caveat]]:
        start, query = file.read(4096), request.query_params
        file.seek(0)
        try:
            if self._options and start and not is_json(start):
                given = {name: text for name, text in query.items() if name in SeriesFileOptions.model_fields}
                refuse_repeats(query, given)
                options = SeriesFileOptions.model_validate(given)
                return request_from_file(
                    model, file, options, self._options.read(query, ignored=given), self.from_calls
                )
            if query:
                raise InvalidInputError(f"{quoted(min(query))}: with a JSON body, options go in the body")
            return model.model_validate(_document(file)), []
        except ValidationError as error:
            raise RequestValidationError(error.errors(include_url=False)) from None


class _ParsedRequest(Request):
    """FastAPI takes a body that is its model already as it stands."""

    def __init__(self, request: Request, parsed: Schema) -> None:
        super().__init__(request.scope, request.receive)
        MutableHeaders(scope=self.scope)["content-type"] = "application/json"
        self._parsed = parsed

    async def body(self) -> bytes:
        return b"{}"

    async def json(self) -> Schema:
        return self._parsed


def _document(file: BinaryIO) -> object:
    body = file.read(limits.MAX_JSON_BYTES + 1)
    if len(body) > limits.MAX_JSON_BYTES:
        raise limits.past_limit(
            "the JSON", limits.format_size(limits.MAX_JSON_BYTES), "send a shorter series"
        )
    if not body:
        raise InvalidInputError("the body is empty; send the request as /docs shows it")
    # A value becomes a Python object twice over, and each field may become a complaint.
    size_bytes = 2 * len(body) + 100 * body.count(b",") + 1000 * body.count(b'":')
    reserve("the JSON", size_bytes, "send a shorter series, or send it as a file")
    return parse_json(body)


def file_caveats() -> tuple[Caveat, ...]:
    """What there is to say of the request's file. A route that renders its own reply adds these to it."""
    return tuple(_file_caveats.get())


def _finishing_the_reply(endpoint: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(endpoint)
    def answer(**arguments: Any) -> Any:
        reply = endpoint(**arguments)
        if isinstance(reply, Analysis):
            reply.warnings = caveats(file_caveats(), reply.warnings)
            return json_response(reply)
        return reply

    return answer
