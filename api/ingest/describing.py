"""What an upload's reply says of its samples: their span, a few of them, and what is odd about them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.ingest.outcome import Outcome
from busyhour.api.ingest.parts import Part
from busyhour.api.ingest.receiving import Upload
from busyhour.api.ingest.schemas import PREVIEWED, Sample
from busyhour.api.network.declarations import MetricDeclaration
from busyhour.api.network.settings import stored_settings
from busyhour.core.arrays import Ints
from busyhour.core.errors import Caveat, quoted
from busyhour.core.kpis.doubts import range_caveats
from busyhour.core.kpis.suggestions import Column, suggest
from busyhour.core.series import DAY_S, Lattice, format_span, running_total_caveats
from busyhour.db import Connection
from busyhour.db.history import samples
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element

_LOOKED_AT = 20
"""Of how many series in a part. What is odd about a feed shows in any of them."""
_VALUES_LOOKED_AT = 10_000


def describe(upload: Upload, tx: Connection, owners: Sequence[Element], part: Part) -> None:
    """Before the part is stored."""
    outcome, bounds = upload.outcome, part.owner.searchsorted(np.arange(len(part.series) + 1))
    outcome.metrics[part.metric] = None
    alike = defaultdict(list)
    for index, own in enumerate(part.series):
        alike[own.interval_s, own.phase_s, own.day_zone].append(index)
    for fields, members in alike.items():
        first, last = part.slot[bounds[members]].min(), part.slot[bounds[1:][members] - 1].max()
        outcome.edges_s += Lattice(*fields).times_s([first, last + 1]).tolist()
        outcome.intervals_s.add(fields[0])
    for index in range(min(PREVIEWED - len(outcome.preview), part.value.size) * (len(outcome.metrics) == 1)):
        own, element = part.series[part.owner[index]], owners[part.members[part.owner[index]]]
        time_s = int(own.lattice.times_s(part.slot[index]))
        timestamp = stored_settings(element.settings).calendar.format_one(time_s)
        outcome.preview.append(Sample(element=element.id, timestamp=timestamp, value=part.value[index]))
    if not upload.options.cumulative:
        for index in range(0, len(part.series), len(part.series) // _LOOKED_AT + 1):
            values = part.value[bounds[index] : bounds[index + 1]][-2000:]
            for caveat in running_total_caveats(values, part.series[index].interval_s):
                named = f"The {quoted(part.metric)} of {quoted(owners[part.members[index]].id)}"
                outcome.warn(Caveat(caveat.code, f"{named}: {caveat.message}"))
    _look_at_kpi(upload, owners[part.members[0]], part)
    if "coarser_samples" not in outcome.warnings:
        _warn_of_coarser(upload, tx, owners, part, bounds)


def _look_at_kpi(upload: Upload, owner: Element, part: Part) -> None:
    """Check a metric against its declaration, or note what a suggestion needs. One owner stands for all."""
    settings, outcome = stored_settings(owner.settings), upload.outcome
    kpi = settings.kpi(part.metric)
    outcome.declared |= settings.metrics
    outcome.warn(*range_caveats(part.metric, kpi, part.value))
    if kpi.numerator:
        message = (
            f"{quoted(part.metric)} is declared to come from {quoted(kpi.numerator)}. Its samples are kept, "
            "but are used only for elements that lack the counters."
        )
        outcome.warn(Caveat("rate_from_counters", message))
    if part.metric != DEFAULT_METRIC and part.metric not in outcome.columns:
        outcome.columns[part.metric] = Column.of(
            part.value[:: part.value.size // _VALUES_LOOKED_AT + 1], kpi.unit
        )


def suggested_metrics(outcome: Outcome) -> dict[str, MetricDeclaration]:
    """Nothing if all is declared; otherwise with what is, so that sending them as the setting loses none."""
    declared = outcome.declared
    if outcome.columns.keys() <= declared.keys():
        return {}
    counted = {(own.numerator, own.weight) for own in declared.values() if own.numerator}
    new = {
        name: MetricDeclaration.model_validate(
            {field: getattr(kpi, field) for field in MetricDeclaration.model_fields}
        )
        for name, kpi in suggest(outcome.columns).items()
        if name not in declared and (kpi.numerator, kpi.weight) not in counted
    }
    return declared | new if new else {}


def top_elements(upload: Upload) -> list[str]:
    """After a dry run, `levels` tells where the new elements would be."""
    names = {next(filter(None, upload.ancestors.get(name, ())), name) for name in upload.names}
    with upload.context.database.glancing() as tx:
        found = elements.find(tx, names)
        known = tree.with_ancestors(tx, [element.key for element in found.values()])
    tops = {element.id for element in known.values() if element.parent_key is None}
    return sorted(tops | names - found.keys())


def _warn_of_coarser(
    upload: Upload, tx: Connection, owners: Sequence[Element], part: Part, bounds: Ints
) -> None:
    """Hourly counts that come one at a time fit a 15-minute series, and look like four times the traffic."""
    interval_s, end = np.array([(own.interval_s, own.end_slot) for own in part.series]).T
    last = part.slot[bounds[1:] - 1]
    step = last - np.where(np.diff(bounds) > 1, part.slot[bounds[1:] - 2], end - 1)
    is_odd = (part.keys > 0) & (last >= end) & (step > 1) & (DAY_S % (np.maximum(step, 1) * interval_s) == 0)
    for index in np.flatnonzero(is_odd)[:_LOOKED_AT].tolist():
        own, slots = part.series[index], part.slot[bounds[index] : bounds[index + 1]]
        first = int(last[index] - 2 * step[index])
        is_known = ~np.isnan(samples.read(tx, [own.key], first, int(last[index]) + 1)[0])
        is_known[slots[slots >= first] - first] = True
        if is_known[0] and np.count_nonzero(is_known) == 3:
            message = (
                f"The last samples of {quoted(owners[part.members[index]].id)} are "
                f"{format_span(int(step[index]) * own.interval_s)} apart, but each is stored as a period of "
                f"{format_span(own.interval_s)}. If they cover the longer time, they overstate the traffic: "
                "delete them, and send them under another metric."
            )
            upload.outcome.warn(Caveat("coarser_samples", message))
            return
