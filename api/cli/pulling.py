"""`busyhour pull prometheus`: a query's history into the database, and then each new period."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from io import BytesIO
from math import ceil
from pathlib import Path
from time import sleep
from typing import Annotated, Literal

import httpx2
import typer

from busyhour.api.cli.flags import from_flags
from busyhour.api.cli.following import RETRY_S, Troubles, digest, until_stopped
from busyhour.api.cli.grids import Grids
from busyhour.api.cli.opening import opened
from busyhour.api.cli.prometheus import MOST_POINTS, NoAnswerError, Prometheus, RangeReply, parse_header
from busyhour.api.cli.reporting import REFUSALS, complain, printable, report
from busyhour.api.context import Context
from busyhour.api.conventions.queries import Range
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.ingest.upload import ingest
from busyhour.api.notifications.destinations import checked_url
from busyhour.api.notifications.posting import open_client
from busyhour.core.errors import AmbiguousInputError, InvalidInputError, TooLargeError, UnavailableError
from busyhour.core.series import DAY_S, HOUR_S, Calendar, parse_interval
from busyhour.db.ingest import bookmarks

_BACKFILL_S, _BACKFILL_PERIODS = 400 * DAY_S, 100_000
_SAMPLES_AT_ONCE = 500_000
_SCRAPE_S = 30
"""A scrape that began just before a period's end is given this long to be stored."""
_READ_AGAIN = 2
"""The periods before each new one that are read again, for what reached Prometheus late."""
_LOOK_BACK_S, _LOOK_BACK_PERIODS = DAY_S, 100
"""For what came later still, the shorter of these is read again at each start, and then once an hour."""
_SUBJECT = "prometheus"

commands = typer.Typer(no_args_is_help=True, help="Take samples from another system.")


@commands.command("prometheus")
def pull_prometheus(
    url: Annotated[str, typer.Option(help="The server. A user and password in it are sent as basic auth.")],
    query: Annotated[str, typer.Option(help="PromQL that gives a series for each element.")],
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on with each new period, until stopped.")
    ] = False,
    interval: Annotated[
        str | None, typer.Option("--interval", "--step", help="The length of a period; by default PT1H.")
    ] = None,
    from_: Annotated[
        str | None, typer.Option("--from", help="The start; by default up to 400 days ago.")
    ] = None,
    to: Annotated[str | None, typer.Option(help="The end; by default now.")] = None,
    element_label: Annotated[
        str | None, typer.Option(help="The label that names the element. Join several with |.")
    ] = None,
    levels: Annotated[
        str | None, typer.Option(help="The labels that name its ancestors, topmost first, as in bsc|site.")
    ] = None,
    element: Annotated[str | None, typer.Option(help="The element of a query with one series.")] = None,
    metric: Annotated[str, typer.Option(help="What to store it as; * keeps Prometheus's names.")] = "traffic",
    unit: Annotated[
        str | None, typer.Option(help="carried_erlang, offered_erlang, calls, or any text.")
    ] = None,
    timezone: Annotated[str | None, typer.Option(help="The zone of new elements, --from and --to.")] = None,
    stamps: Annotated[
        Literal["start", "end"], typer.Option(help="The edge of its period at which a value is asked for.")
    ] = "end",
    feed: Annotated[str, typer.Option(help="When a whole feed falls silent, that is one alarm.")] = _SUBJECT,
    token_file: Annotated[Path | None, typer.Option(help="A file that holds a bearer token.")] = None,
    header: Annotated[
        list[str] | None, typer.Option(help="To send with each request, as in 'X-Scope-OrgID: radio'.")
    ] = None,
) -> None:
    """Store a query's values, a sample for each period. The same command later goes on where it stopped."""
    if follow and to:
        raise typer.BadParameter("it has no end with --follow; leave one of them out", param_hint="--to")
    period = from_flags(Range, {"from": from_, "to": to})
    with opened() as context, open_client() as client:
        given = {"element_column": element_label, "levels": levels, "element": element, "metric": metric}
        given |= {"unit": unit, "timezone": timezone, "stamps": stamps, "feed": feed}
        given |= {"interval": interval or context.settings.default_interval or "PT1H"}
        given = {name: value for name, value in given.items() if value is not None}
        # A negative value can't be mended in Prometheus, and would stop the pull at that period for good.
        options = from_flags(UploadOptions, given | {"skip_bad_rows": True})
        headers = [parse_header(line) for line in header or ()]
        if token_file and "authorization" in dict(headers):
            raise InvalidInputError("--token-file and --header both give the authorization; leave one out")
        server = Prometheus(client, str(checked_url(url, ())), query, token_file, headers)
        # Another tenant is another source. A renewed secret is not.
        asked = sorted([*given.items(), *(pair for pair in headers if pair[0] != "authorization")])
        source = digest(str(httpx2.URL(url).copy_with(userinfo=b"")), query, from_, to, asked)
        pull = Pull(context, server, options, source, *period.instants_s(Calendar(timezone or "UTC")))
        if follow:
            with until_stopped():
                pull.follow()
            return
        try:
            pull.catch_up()
        except REFUSALS as error:
            raise InvalidInputError(printable(str(error))) from None
    if not pull.has_found_any:
        complain(_SUBJECT, "the query has no values in that time; check --query and --from")
        raise typer.Exit(1)
    typer.echo(f"{pull.accepted:,} samples stored.")


@dataclass
class Pull:
    """Its bookmark holds where it has come to, and the label that it first found to name the elements."""

    context: Context
    server: Prometheus
    options: UploadOptions
    source: str
    from_s: int | None = None
    to_s: int | None = None
    accepted: int = 0
    _marks: dict[str, str] = field(default_factory=dict)
    _periods_at_once: int = MOST_POINTS
    _looked_back_s: int = 0

    def __post_init__(self) -> None:
        self._interval_s = parse_interval(self.options.interval or "")
        if self._interval_s >= DAY_S:
            raise InvalidInputError("--interval: Prometheus can't step by local days; give a shorter one")
        self._grids = Grids(self.context, self._interval_s, self.options.timezone or "UTC")
        self._phases_s = self._grids.likely()
        with self.context.database.glancing() as tx:
            self._marks = bookmarks.of_source(tx, self.source)

    @property
    def has_found_any(self) -> bool:
        return "pulled_to_s" in self._marks

    def follow(self) -> None:
        troubles, wait_s = Troubles(), min(RETRY_S, self._interval_s)
        print("Following Prometheus. Ctrl-C stops.", flush=True)
        caught_up_s = None
        while True:
            try:
                if (end_s := self._end_s()) != caught_up_s:
                    self.catch_up()
                    if caught_up_s is None and not self.has_found_any:
                        complain(_SUBJECT, "the query has no values so far")
                    caught_up_s = end_s
                    troubles.over(_SUBJECT)
            except (NoAnswerError, UnavailableError) as error:
                troubles.met(_SUBJECT, str(error))
            except REFUSALS as error:
                # A query that has worked fails through its data or the server's load, and those change.
                if not self.has_found_any:
                    raise InvalidInputError(printable(str(error))) from None
                troubles.met(_SUBJECT, str(error))
            sleep(wait_s)

    def catch_up(self) -> None:
        """Store the periods that have ended, the oldest first, in pieces that both sides can take."""
        self._periods_at_once = MOST_POINTS
        # The newest period shows how many series there are, their grids, and best which label names them.
        for _ in self._replies(self._end_s() - self._interval_s, self._end_s()):
            pass
        looks_back = self.context.now_s() >= self._looked_back_s + HOUR_S
        start_s, end_s = self._start_s(looks_back), self._end_s()
        while start_s < end_s:
            piece_end_s = min(start_s + self._periods_at_once * self._interval_s, end_s)
            try:
                self._store(start_s, piece_end_s)
                start_s = piece_end_s
            except TooLargeError:
                if (periods := ceil((piece_end_s - start_s) / self._interval_s)) == 1:
                    raise
                self._periods_at_once = periods // 2
        if looks_back:
            self._looked_back_s = self.context.now_s()

    def _start_s(self, looks_back: bool) -> int:
        """The periods that end after it are read."""
        if self.from_s is None:
            start_s = self._end_s() - min(_BACKFILL_S, _BACKFILL_PERIODS * self._interval_s)
        else:
            start_s = self.from_s + self._interval_s - 1
        if not self.has_found_any:
            return start_s
        periods = min(_LOOK_BACK_PERIODS, _LOOK_BACK_S // self._interval_s) if looks_back else 0
        resumed_s = int(self._marks["pulled_to_s"]) - max(periods, _READ_AGAIN) * self._interval_s
        return resumed_s if self.from_s is None else max(start_s, resumed_s)

    def _end_s(self) -> int:
        """The end of the last period that is over, on any of the grids."""
        end_s = self.context.now_s() - min(_SCRAPE_S, self._interval_s)
        end_s = end_s if self.to_s is None else min(end_s, self.to_s)
        return max(self._edge_s(end_s, phase_s) for phase_s in self._phases_s)

    def _edge_s(self, time_s: int, phase_s: int) -> int:
        return time_s - (time_s - phase_s) % self._interval_s

    def _replies(self, start_s: int, end_s: int) -> Iterator[RangeReply]:
        """The periods that end after the start and by the end, in a reply for each grid that has cells."""
        asked: set[int] = set()
        found: set[int] = set()
        while waiting := (self._phases_s | found) - asked:
            asked.add(phase_s := min(waiting))
            reply = self._fetch(self._edge_s(start_s, phase_s), self._edge_s(end_s, phase_s))
            if reply and reply.series:
                phases_s = self._phases_of(reply)
                found.update(phases_s.values())
                # One that has no name goes along, to be complained of.
                own = [at for at in range(len(reply.series)) if phases_s.get(at, phase_s) == phase_s]
                if own:
                    yield reply.only(own)
        self._phases_s |= found

    def _fetch(self, start_s: int, end_s: int) -> RangeReply | None:
        if start_s == end_s:
            return None
        first_s = start_s + (self._interval_s if self.options.stamps == "end" else 0)
        reply = self.server.range(first_s, first_s + end_s - start_s - self._interval_s, self._interval_s)
        most_periods = max(_SAMPLES_AT_ONCE // max(len(reply.series), 1), 1)
        self._periods_at_once = min(self._periods_at_once, most_periods)
        return reply

    def _phases_of(self, reply: RangeReply) -> dict[int, int]:
        try:
            phases_s, reading = self._grids.of_series(reply, self._naming_options())
        except AmbiguousInputError as error:
            if error.option == "counter":
                raise InvalidInputError(
                    "the query gives several metrics; narrow --query, or store them all with --metric '*'"
                ) from None
            raise InvalidInputError(str(error).replace("element_column", "--element-label")) from None
        self._marks.setdefault("element_label", reading.layout.element_column or "")
        return phases_s

    def _naming_options(self) -> UploadOptions:
        """Each piece must name its elements by the same label, however few series it has."""
        label = self.options.element_column or self._marks.get("element_label") or None
        return self.options.model_copy(update={"element_column": label})

    def _store(self, start_s: int, end_s: int) -> None:
        has_values = False
        for reply in self._replies(start_s, end_s):
            stored = ingest(self.context, BytesIO(reply.body), self._naming_options())
            if stored.read_as.skipped and not stored.accepted:
                raise InvalidInputError(f"no value could be stored: {stored.read_as.skipped_rows[0].cause}")
            self.accepted += stored.accepted
            has_values = True
            report(_SUBJECT, stored)
        if not (has_values or self.has_found_any):
            return  # the history may yet be loaded into Prometheus
        marks = self._marks | {"pulled_to_s": str(max(end_s, int(self._marks.get("pulled_to_s", 0))))}
        with self.context.database.writing() as tx:
            bookmarks.put(tx, self.source, marks)
        self._marks = marks
