"""A Prometheus server's reply to a range query, or to an instant one."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from busyhour.core.arrays import Floats
from busyhour.core.errors import AmbiguousInputError, InvalidInputError, quoted
from busyhour.core.formats import limits
from busyhour.core.formats.common import vocabulary
from busyhour.core.formats.common.names import are_sound_names, name_fault, unpadded
from busyhour.core.formats.reading import Reading
from busyhour.core.series import Rows
from busyhour.core.series.stamps import EARLIEST_S, LATEST_S

Labels = dict[str, str]

_NAME = "__name__"


def is_prometheus(document: dict[str, Any]) -> bool:
    return "status" in document and ("data" in document or "errorType" in document)


def why_partial(document: dict[str, Any]) -> str | None:
    """What says that some of the data could not be reached, if anything does.

    Thanos and Prometheus' remote reads warn of a store that failed. Remarks on the query begin with "PromQL".
    """
    if document.get("isPartial") is True:
        return "isPartial"
    return next((note for note in _notes(document, "warnings") if not note.startswith("PromQL ")), None)


def _notes(document: dict[str, Any], field: str) -> list[str]:
    notes = document.get(field) or []
    return [str(note) for note in (notes if isinstance(notes, list) else [notes])]


def read_prometheus(document: dict[str, Any], reading: Reading) -> Iterator[Rows]:
    layout, options = reading.layout, reading.options
    layout.format, reading.bad.label = "prometheus", "data.result[{}]"
    labels, points = _series(document, reading)
    if not labels:
        return
    if options.stamps is None:
        layout.stamps = "end"
        reading.warn(
            "stamps_mark_end",
            "A query looks back from its stamp, so each was taken for the end of its period. "
            "Give stamps=end to confirm that, or stamps=start.",
        )
    levels = _chosen("levels", options.levels, labels) if options.levels else []
    element = _element_labels(labels, levels, reading)
    names = ["/".join(own.get(label, "") for label in element) or options.element or "" for own in labels]
    if not element:
        names = [reading.sole_element()] * len(labels)
    elif are_sound_names(names):
        names = unpadded(pl.Series(names)).to_list()
    layout.element_column, layout.levels = "|".join(element) or None, "|".join(levels) or None
    layout.unused_columns = [label for label in _all(labels) if label not in (_NAME, *element, *levels)]
    likely = [label for label in layout.unused_columns if label in vocabulary.LEVEL]
    reading.hint_at_levels(sorted(likely, key=lambda label: vocabulary.level_rank(label) or 0))

    by_metric: dict[str, list[int]] = {}
    for index, (own, name) in enumerate(zip(labels, names, strict=True)):
        layout.rows += len(points[index])
        metric = reading.metric_of(own.get(_NAME, "value"), takes_sole=True)
        if metric is None:
            layout.unselected += len(points[index])
        elif element and (fault := name_fault(name)):
            reading.bad.reject(np.array([index]), [fault].__getitem__)
        elif len(points[index]):
            by_metric.setdefault(metric, []).append(index)
            if levels:
                ancestors = tuple(own.get(level, "").strip() for level in levels)
                reading.note_ancestors(name, int(points[index][:, 0].max()), ancestors)
    for metric, members in by_metric.items():
        time_s, value = np.concatenate([points[index] for index in members]).T
        row = np.repeat(members, [len(points[index]) for index in members])
        distinct, code = np.unique(np.array(names, object), return_inverse=True)
        value = np.where(np.isfinite(value), value, np.nan)
        stamps = np.rint(time_s).astype(np.int64)
        yield Rows(distinct.tolist(), code[row], stamps, np.zeros(row.size, bool), value, row, (metric,))


def _series(document: dict[str, Any], reading: Reading) -> tuple[list[Labels], list[Floats]]:
    """The labels of each series, and its rows of time and value."""
    if document["status"] != "success":
        cause = quoted(document.get("error", document["status"]), 300)
        raise InvalidInputError(f"status: Prometheus reports {cause}, not success; mend the query")
    if sign := why_partial(document):
        message = f"The reply may lack series, and its sums may be too low ({quoted(sign, 300)}). Ask again."
        reading.warn("partial_reply", message)
    if notes := _notes(document, "warnings") + _notes(document, "infos"):
        reading.warn("source_warning", f"Prometheus warned: {quoted('; '.join(notes), 300)}.")
    data = document.get("data")
    if not isinstance(data, dict) or data.get("resultType") not in ("matrix", "vector"):
        raise InvalidInputError(
            "data.resultType: a matrix is required; send the reply of /api/v1/query_range"
        )
    if not isinstance(data.get("result"), list):
        raise InvalidInputError("data.result: a list is required")
    labels, points, count = [], [], 0
    for index, series in enumerate(data["result"]):
        try:
            pairs = series["values"] if data["resultType"] == "matrix" else [series["value"]]
            own = np.array(pairs, float).reshape(len(pairs), 2)
            "".join([*series["metric"].keys(), *series["metric"].values()]).encode()
            if not ((own[:, 0] >= EARLIEST_S) & (own[:, 0] < LATEST_S)).all():
                raise ValueError
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise InvalidInputError(
                f"data.result[{index}]: a series needs labels in metric, and values as pairs of a time and a "
                "number; of a histogram, query a sum or a count"
            ) from None
        if (count := count + len(own)) > limits.MAX_JSON_SAMPLES:
            raise limits.past_limit("the number of samples in the JSON", f"{limits.MAX_JSON_SAMPLES:,}")
        labels.append(series["metric"])
        points.append(own)
    return labels, points


def _element_labels(labels: list[Labels], levels: list[str], reading: Reading) -> list[str]:
    """A label is chosen by its name where possible, so that the choice holds as series come and go."""
    options = reading.options

    def tells_apart(chosen: list[str]) -> bool:
        return len({tuple(own.get(label) for label in (_NAME, *chosen)) for own in labels}) == len(labels)

    others = [label for label in _all(labels)[:100] if label not in (_NAME, *levels)]
    if options.element_column:
        return _chosen("element_column", options.element_column, labels)
    if options.element and tells_apart([]):
        return []
    usual = [label for meaning in vocabulary.ELEMENT_RANKS for label in others if label in meaning]
    for label in [*usual, *(label for label in ("instance", "host") if label in others)]:
        if tells_apart([label]):
            return [label]
    varying = [label for label in others if len({own.get(label) for own in labels}) > 1]
    if len(varying) == 1 or tells_apart([]):
        return varying[:1]
    candidates = [label for label in varying if tells_apart([label])]
    raise AmbiguousInputError(
        "several labels may name the element", "element_column", [*candidates, "|".join(varying)]
    )


def _chosen(option: str, text: str, labels: list[Labels]) -> list[str]:
    chosen, known = [label.strip() for label in text.split("|")], _all(labels)
    if unknown := [label for label in chosen if label not in known]:
        raise AmbiguousInputError(f"no series has the label {quoted(unknown[0])}", option, known)
    return chosen


def _all(labels: list[Labels]) -> list[str]:
    return list(dict.fromkeys(label for own in labels for label in own))
