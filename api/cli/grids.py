"""When each cell's periods start, and so when to ask for them. India's hours start at half past in UTC."""

from io import BytesIO

from busyhour.api.cli.prometheus import RangeReply
from busyhour.api.context import Context
from busyhour.api.conventions.queries import DEFAULT_METRIC
from busyhour.api.ingest.schemas import UploadOptions
from busyhour.api.network.settings import stored_settings
from busyhour.core.formats import Reading, read
from busyhour.core.series import DAY_S, Rows
from busyhour.core.series.inference import clock_lattice
from busyhour.db.history import series
from busyhour.db.ingest import phases
from busyhour.db.network import elements


class Grids:
    """A grid is known by its phase: the seconds by which its periods start after those of UTC."""

    def __init__(self, context: Context, interval_s: int, timezone: str) -> None:
        self._context, self._interval_s, self._timezone = context, interval_s, timezone

    def likely(self) -> set[int]:
        with self._context.database.glancing() as tx:
            return phases.in_use(tx, self._interval_s) | {self._of_clock(self._timezone)}

    def of_series(self, reply: RangeReply, options: UploadOptions) -> tuple[dict[int, int], Reading]:
        """By their place in the reply: that of the stored series, or else of the clock that it will have."""
        reading = read(BytesIO(reply.body), options.load(), options.bad_rows())
        named = {
            index: (rows.names[code], rows.metrics[0] or DEFAULT_METRIC)
            for rows in reading.batches
            if isinstance(rows, Rows)
            for index, code in dict(zip(rows.row.tolist(), rows.element.tolist(), strict=True)).items()
        }
        upward = {name: (name, *reversed(reading.homes.get(name, (0, ()))[1])) for name, _ in named.values()}
        with self._context.database.glancing() as tx:
            found = elements.find(tx, {name for line in upward.values() for name in line})
            stored = {
                (own.element_key, own.metric): own.phase_s
                for own in series.of_elements(tx, {element.key for element in found.values()})
                if own.interval_s == self._interval_s
            }

        def phase_s(name: str, metric: str) -> int:
            if name in found and (found[name].key, metric) in stored:
                return stored[found[name].key, metric]
            zones = (stored_settings(found[own].settings).timezone for own in upward[name] if own in found)
            return self._of_clock(next((zone for zone in zones if zone != "UTC"), self._timezone))

        return {index: phase_s(*own) for index, own in named.items()}, reading

    def _of_clock(self, timezone: str) -> int:
        return clock_lattice(self._interval_s, timezone, self._context.now_s() // DAY_S).phase_s
