"""What a report is about: its cells or groups, and their metrics."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from busyhour.api.history.stored_series import Source, sources_of
from busyhour.api.network.schemas import PartQuery
from busyhour.api.network.settings import stored_settings
from busyhour.core.errors import NotFoundError, quoted
from busyhour.db import Connection
from busyhour.db.kpis import catalogue
from busyhour.db.network import elements, records, tree
from busyhour.db.network.elements import Element


class Subject(NamedTuple):
    """A cell or a group that gets rows, with the sources of one metric that make its value."""

    element: Element
    members: Sequence[Source]


class Selection:
    """The elements in a part of the network. A tag selects those that have it and all below them."""

    def __init__(
        self, tx: Connection, part: PartQuery, kind: str | None = None, ids: Sequence[str] = ()
    ) -> None:
        self._tx, key = tx, elements.elements.c.key
        named = {elements.get(tx, name).key for name in ids}
        within = [
            *tree.selection(tx, under_id=part.under),
            *([key.in_(tree.below(key.in_(named)))] if ids else []),
        ]
        self._known = elements.by_key(tx, *within)
        self.elements = self._known
        if part.tag:
            self.elements = elements.by_key(
                tx, *within, key.in_(tree.below(key.in_(elements.tagged(part.tag))))
            )
        of_kind = self._of_kind(kind) if kind else None
        self.listed = of_kind if kind else named or None
        """The keys of the elements that get rows; None for all that have samples of their own."""

    def metrics(self) -> dict[str, Source]:
        """Those that have samples, or the counters that they come from, each with its latest source."""
        reporters = catalogue.reporters(self._tx, self.elements)
        for text in {element.settings for element in self.elements.values()}:
            for name, declared in stored_settings(text).metrics.items():
                if declared.numerator in reporters:
                    reporters.setdefault(name, reporters[declared.numerator])
        return {
            name: source
            for name, key in sorted(reporters.items())
            for source in sources_of(self._tx, [self.elements[key]], name)
        }

    def kinds(self) -> list[str]:
        """Those of its groups."""
        return catalogue.kinds(
            self._tx, {own.parent_key or 0 for own in self._known.values()} & self._known.keys()
        )

    def subjects(self, metric: str) -> dict[int, Subject]:
        """By element key. An element with samples of its own stands for all below it."""
        sources = {own.element.key: own for own in sources_of(self._tx, self.elements.values(), metric)}
        if self.listed is None:
            return {key: Subject(source.element, [source]) for key, source in sources.items()}
        members = defaultdict(list)
        for key, source in sources.items():
            for above in self._line(key):
                if above != key and above in sources:
                    break
                if above in self.listed:
                    members[above].append(source)
        return {key: Subject(self._known[key], found) for key, found in members.items()}

    def _of_kind(self, kind: str) -> set[int]:
        """In any case, since `levels` makes kinds of its columns' titles in lower case."""
        kinds = catalogue.kinds(self._tx, self._known)
        if not (spellings := [own for own in kinds if own.casefold() == kind.casefold()]):
            remedy = f"give one of {', '.join(map(quoted, kinds[:20]))}" if kinds else "set the groups' kind"
            raise NotFoundError(f"kind: no element here is of the kind {quoted(kind)}; {remedy}")
        return {
            key for own in spellings for key in self._tx.scalars(records.of_kind(own))
        } & self._known.keys()

    def _line(self, key: int | None) -> Iterator[int]:
        while key is not None and key in self._known:
            yield key
            key = self._known[key].parent_key
