"""The network at a glance: the branches of the tree and the sites on a map, each with its state."""

from pydantic import TypeAdapter

from busyhour.api.context import Context
from busyhour.api.conventions.fields import Page, Schema, Text, Timestamp, or_nulls
from busyhour.api.conventions.queries import Label, Paging
from busyhour.api.history.sources import own_or_total
from busyhour.core.errors import InvalidInputError
from busyhour.core.outliers import Severity
from busyhour.core.series import DAY_S, format_span
from busyhour.core.series.coarsening import Aggregate, coarsen
from busyhour.db import Connection
from busyhour.db.alarms import incidents
from busyhour.db.network import elements, overview, records, tree

_ID: TypeAdapter[str] = TypeAdapter(Text)
_FINEST_S = 900


class TreeQuery(Paging):
    parent: Text | None = None
    """By default, the elements that have no parent are listed."""
    metric: Label | None = None
    """Adds each one's last day of this metric, which takes longer."""


class LastDay(Schema):
    """The last day that has samples, in periods of at least a quarter of an hour."""

    unit: str | None
    interval: str
    end: Timestamp
    values: list[float | None]


class Branch(Schema):
    id: str
    kind: str | None
    retired: bool
    cells: int
    """How many are below it, at any depth; 0 if it is a cell itself."""
    severity: Severity | None
    """The worst of the alarms that are open on it or below it."""
    last_day: LastDay | None
    """Null without `metric`, without samples, or if the units below it are mixed."""


class MapQuery(Schema):
    under: Text | None = None
    """That element and all below it."""


class MapSite(Schema):
    id: str
    latitude: float
    longitude: float
    severity: Severity | None
    """The worst of the alarms that are open on it or on its cells."""


class MapTiles(Schema):
    url: str
    """With `{z}`, `{x}` and `{y}` for the tile."""
    attribution: str


class SiteMap(Schema):
    sites: list[MapSite]
    tiles: MapTiles | None
    """The map's background, if `BUSYHOUR_MAP_TILES` names one."""


def browse_tree(context: Context, query: TreeQuery) -> Page[Branch]:
    with context.database.reading() as tx:
        level = tree.selection(tx, parent_id=query.parent, roots=query.parent is None)
        rows = elements.page(
            tx,
            after=query.position(_ID),
            limit=query.limit + 1,
            tag=None,
            search=None,
            conditions=level,
            natural=True,
        )
        keys = [row.key for row in rows]
        said, cells, worst = (
            records.of(tx, rows),
            overview.count_cells(tx, keys),
            incidents.worst_at_or_below(tx, keys),
        )

        def branch(row: elements.Element) -> Branch:
            return Branch(
                id=row.id,
                kind=said[row.key].kind,
                retired=row.is_retired(context.now_s()),
                cells=cells.get(row.key, 0),
                severity=worst.get(row.key),
                last_day=_last_day(tx, row, query.metric) if query.metric else None,
            )

        return query.page(rows, branch, lambda row: row.id)


def map_sites(context: Context, query: MapQuery) -> SiteMap:
    with context.database.reading() as tx:
        places = records.sites(tx, tree.under(tx, query.under) if query.under else None, context.now_s())
        worst = incidents.worst_at_or_below(tx, [place.key for place in places])
    url, attribution = context.settings.map_tiles, context.settings.map_attribution
    return SiteMap(
        tiles=MapTiles(url=url, attribution=attribution) if url else None,
        sites=[
            MapSite(id=name, latitude=latitude, longitude=longitude, severity=worst.get(key))
            for key, name, latitude, longitude in places
        ],
    )


def _last_day(tx: Connection, element: elements.Element, metric: str) -> LastDay | None:
    try:
        if (source := own_or_total(tx, element, metric)) is None:
            return None
        stored = source.stored
        found = source.read(
            tx, max(stored.end_slot - DAY_S // stored.interval_s, stored.first_slot), stored.end_slot
        )
    except InvalidInputError:  # the group has no total; its own page says why
        return None
    if _FINEST_S % stored.interval_s == 0:
        found = coarsen(found, _FINEST_S, Aggregate.SUM if source.kpi.is_amount else Aggregate.MEAN)
    grid = found.grid
    return LastDay(
        unit=found.unit,
        interval=format_span(grid.interval_s),
        end=grid.calendar.format_one(grid.end_s),
        values=or_nulls(found.values),
    )
