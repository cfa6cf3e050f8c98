"""What a reader is told, and what it tells in return."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal

from busyhour.core.errors import AmbiguousInputError, Caveat, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.calls.traffic import Calls
from busyhour.core.series import BadRows, Rows, format_span

Format = Literal[
    "json", "csv", "xlsx", "xls", "3gpp_32.435", "3gpp_28.532", "asterisk", "freeswitch",
    "3gpp_32.401", "omes", "parquet", "prometheus", "cisco",
]  # fmt: skip
Compression = Literal["gzip", "zip", "tar"]
Shape = Literal["long", "wide", "calls"]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]
Separator = Literal["comma", "semicolon", "tab", "pipe"]
PeriodEdge = Literal["start", "end"]
Batch = Rows | Calls
Claim = Callable[[int], None]
"""Told how many bytes of memory the reading is about to need. It may wait for them, or refuse."""

EVERY = "*"


class NoSamplesError(InvalidInputError):
    """A sound file has nothing to store. In an archive, that is no fault."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user says of a file. Whatever is None is told from the content, or asked for."""

    timezone: str | None = None
    interval_s: int | None = None
    unit: str | None = None
    element: str | None = None
    element_column: str | None = None
    time_column: str | None = None
    value_column: tuple[str, ...] = ()
    duration_column: str | None = None
    counter: tuple[str, ...] = ()
    metric: tuple[str, ...] = ()
    levels: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    encoding: str | None = None
    separator: Separator | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    year: int | None = None
    stamps: PeriodEdge | None = None
    skip_bad_rows: bool = False
    is_resampled: bool = False
    """Whether samples finer than `interval_s` are wanted too."""
    needs_names: bool = True
    """False where samples are not stored, and so may belong to no element: their name is then empty."""
    memory_bytes: int = 700 * limits.MIB
    """The most that the reading may claim."""

    @property
    def takes_every_metric(self) -> bool:
        return self.metric == (EVERY,)

    def metrics_of(self, sources: Sequence[str]) -> tuple[str, ...]:
        """The metric that each of the columns or counters chosen goes into.

        >>> ReadOptions().metrics_of(["Erl"]), ReadOptions().metrics_of(["Erl", "Drops"])
        (('',), ('Erl', 'Drops'))
        """
        if self.metric and not self.takes_every_metric:
            if len(self.metric) != len(sources):
                raise InvalidInputError(
                    f"metric: {len(self.metric)} given for {len(sources)} column(s) or counter(s); "
                    "give one for each, in their order"
                )
            names = self.metric
        elif len(sources) == 1 and not self.metric:
            return ("",)
        else:
            names = tuple(" ".join(source.split()) for source in sources)
        if len(names) > limits.MAX_METRICS:
            raise limits.past_limit("the number of metrics", f"{limits.MAX_METRICS:,}", "choose some")
        for nth, name in enumerate(names):
            if name in names[:nth] or not _is_metric_name(name):
                raise InvalidInputError(
                    f"{quoted(name)} can't name a metric, which takes a name of its own of up to "
                    f"{limits.MAX_METRIC_LENGTH} characters; choose the columns, and give a metric for each"
                )
        return names


def _is_metric_name(name: str) -> bool:
    return 0 < len(name) <= limits.MAX_METRIC_LENGTH and not re.search("[\0\ud800-\udfff]", name)


@dataclass
class Layout:
    """How a file was read. Where a field shares its name with an option, it holds a value for that option."""

    format: Format = "csv"
    shape: Shape = "long"
    compression: Compression | None = None
    files: int = 1
    encoding: str | None = None
    separator: Separator | None = None
    sheet: str | None = None
    header_row: int | None = None
    element_column: str | None = None
    time_column: str | None = None
    value_column: str | None = None
    duration_column: str | None = None
    counter: str | None = None
    levels: str | None = None
    decimal: DecimalMark | None = None
    date_order: DateOrder | None = None
    year: int | None = None
    stamps: PeriodEdge = "start"
    has_clock_times: bool = False
    """Whether any stamp came without an offset."""
    rows: int = 0
    missing: int = 0
    suspect: int = 0
    unselected: int = 0
    unused_columns: list[str] = field(default_factory=list)
    unused_sheets: list[str] = field(default_factory=list)


@dataclass
class Reading:
    """A file being read.

    `interval_s` and `stamps_mark_end` hold once a batch has come, and so does the layout's `shape`.
    The rest is complete when the batches are used up. A fault may come with any batch, so commit at the end.
    """

    options: ReadOptions
    bad: BadRows
    batches: Iterator[Batch] = field(default_factory=lambda: iter(()))
    layout: Layout = field(default_factory=Layout)
    warnings: list[Caveat] = field(default_factory=list)
    interval_s: int | None = None
    """The option, or else what the file itself says."""
    stated_s: int | None = None
    """How long the file says that its own periods are."""
    counters: dict[str, str | None] = field(default_factory=dict)
    """Those that the file has, each with its metric if it is read."""
    homes: dict[str, tuple[int, tuple[str, ...]]] = field(default_factory=dict)
    """Each element's latest time in the file, and its ancestors then."""
    other_ids: dict[str, str] = field(default_factory=dict)
    """For some names, another form in which their element may be stored."""
    claim: Claim = lambda size_bytes: None
    on_long_work: Callable[[], None] = lambda: None
    """Called when a file turns out to cost more than its size shows."""

    @property
    def stamps_mark_end(self) -> bool:
        """For `place_each`. It is not the option: a header may say so, and 3GPP stamps come as starts."""
        return self.layout.stamps == "end"

    def warn(self, code: str, message: str, *, once: bool = True) -> None:
        """Add a warning, unless there is one of its kind and that is enough."""
        if not once or all(warning.code != code for warning in self.warnings):
            self.warnings.append(Caveat(code, message))

    def takes_interval(self, stated_s: int) -> bool:
        """Whether to read the samples for which the file states this interval."""
        self.interval_s = self.interval_s or stated_s
        if stated_s == self.interval_s or (self.options.is_resampled and self.interval_s % stated_s == 0):
            self.stated_s = self.stated_s or stated_s
            if stated_s != self.stated_s:
                raise InvalidInputError(
                    f"the file has samples at {format_span(self.stated_s)} and at {format_span(stated_s)}, "
                    "which resample would count twice; leave resample out, and pick one with interval"
                )
            return True
        stated, taken = format_span(stated_s), format_span(self.interval_s)
        if self.options.interval_s is None:
            raise AmbiguousInputError(
                "the file has samples at several intervals", "interval", [taken, stated]
            )
        self.warn("other_interval", f"Samples at {stated} were left out, as interval is {taken}.")
        return False

    def metric_of(self, counter: str, *, takes_sole: bool = False) -> str | None:
        """Note a counter, and give its metric if it is read. With `takes_sole`, one need not be chosen."""
        if counter in self.counters:
            return self.counters[counter]
        chosen, metric = self.options.counter, None
        if counter in chosen:
            metric = self.options.metrics_of(chosen)[chosen.index(counter)]
        elif not chosen and self.options.takes_every_metric:
            if len(self.counters) >= limits.MAX_METRICS:
                raise limits.past_limit("the number of metrics", f"{limits.MAX_METRICS:,}", "choose counters")
            (metric,) = self.options.metrics_of([counter])
        elif not chosen and takes_sole and not self.counters:
            (metric,) = self.options.metrics_of([counter])
        if metric is not None or len(self.counters) < limits.MAX_METRICS:
            self.counters[counter] = metric
        return metric

    def note_ancestors(self, name: str, time_s: int, ancestors: tuple[str, ...]) -> None:
        known_s, known = self.homes.setdefault(name, (time_s, ancestors))
        if time_s >= known_s:
            self.homes[name] = time_s, ancestors
        if ancestors != known:
            message = f"{quoted(name)} has different ancestors within the file, and gets the latest."
            self.warn("moved_elements", message)

    def hint_at_levels(self, names: Sequence[str]) -> None:
        if names and self.options.needs_names and not self.options.levels:
            self.warn(
                "possible_levels",
                f"The file seems to name levels of the network: {', '.join(map(quoted, names))}. "
                f"To build the tree from them, give levels={'|'.join(names)}.",
            )

    def sole_element(self) -> str:
        """The name for samples that the file gives none."""
        if self.options.element is None and self.options.needs_names:
            raise AmbiguousInputError("the file doesn't name the element that it is about", "element", [])
        return self.options.element or ""
