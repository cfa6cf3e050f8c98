"""The tree from a table that has a column for each level, such as `BSC` and `Site`."""

from collections.abc import Iterator, Mapping, Sequence

from busyhour.api.context import Context
from busyhour.api.inventory.applying import apply, rehearse
from busyhour.api.inventory.draft import Draft, Edit
from busyhour.api.inventory.effects import Effects
from busyhour.core.errors import AmbiguousInputError, Caveat, InvalidInputError, quoted
from busyhour.core.formats import Layout, name_fault
from busyhour.db import Connection
from busyhour.db.inventory import survey
from busyhour.db.network import elements, tree


class Levels:
    """Turns each element's ancestors into edits, and says only once what many rows repeat."""

    def __init__(self, columns: Sequence[str]) -> None:
        self._columns = list(columns)
        self._namesakes: dict[str, tuple[int, str]] = {}
        """The cells that are named as one of their ancestors, with its level and their row."""
        self._kinds = [kind_of(column) for column in columns]
        self._seen: set[tuple[str, str | None]] = set()

    def edits(
        self, element_id: str, ancestors: Sequence[str], source: str, is_cell: bool = True
    ) -> Iterator[Edit]:
        """The topmost ancestor keeps its parent. A name that is empty, or that is repeated, adds no level."""
        named = {name: {"kind": kind} for name, kind in zip(ancestors, self._kinds, strict=True) if name}
        line = named | {element_id: named.get(element_id, {})}
        if is_cell and element_id in named:
            self._namesakes[element_id] = ancestors.index(element_id), source
        parent = None
        for name, suggested in line.items():
            if (name, parent) not in self._seen:
                self._seen.add((name, parent))
                if name in named and (fault := name_fault(name)):
                    raise InvalidInputError(f"{source}: {fault}")
                yield Edit(name, {"parent": parent} if parent else {}, suggested=suggested, source=source)
            parent = name

    def check_namesakes(self, tx: Connection, element_column: str | None) -> Iterator[Caveat]:
        """A cell that is named as its site is the site. That is harmless only while the site has no other."""
        found = elements.find(tx, self._namesakes) if self._namesakes else {}
        keys = [element.key for element in found.values()]
        groups, fed = (tree.count_children(tx, keys), survey.with_samples(tx, keys)) if keys else ({}, set())
        parents = {parent for _, parent in self._seen}
        for name, (level, source) in self._namesakes.items():
            key = found[name].key if name in found else None
            if name in parents or key in groups:
                cause = (
                    f"{quoted(name)} names both a cell and its {self._columns[level]}, whose total would be "
                    "that cell's alone"
                )
                if key not in groups or key not in fed:
                    apart = [f"{self._columns[level]}|{element_column}"] if element_column else []
                    raise AmbiguousInputError(
                        f"{source}: {cause}; rename one, or join the two", "element_column", apart
                    )
                yield Caveat("cell_below_cell", f"{cause}. Rename one of them.")
                return


def kind_of(column: str) -> str:
    """The kind of the elements that a column names.

    >>> [kind_of(column) for column in ("Site Name", "BSC", "region_id")]
    ['site', 'bsc', 'region']
    """
    words = column.replace("_", " ").casefold().split()
    return (" ".join(word for word in words if word not in ("name", "id")) or column)[:100]


def adopt(
    context: Context,
    tx: Connection,
    ancestors: Mapping[str, tuple[str, ...]],
    layout: Layout,
    timezone: str | None,
    by: str | None,
    *,
    dry_run: bool = False,
) -> Effects:
    """Place an upload's elements, before any of them is locked."""
    levels = Levels(str(layout.levels).split("|"))
    edits = [
        edit
        for name, line in ancestors.items()
        for edit in levels.edits(name, line, f"the row of {quoted(name)}")
    ]
    known = elements.find(tx, {edit.id for edit in edits})
    doubts = list(levels.check_namesakes(tx, layout.element_column))
    if all(_holds(edit, known) for edit in edits):
        return Effects(warnings=doubts)
    for edit in edits:
        if timezone and edit.id not in known:
            edit.suggested = edit.suggested | {"timezone": timezone}
    draft = rehearse(tx, edits, context.now_s()) if dry_run else apply(context, tx, edits, by)
    effects = Effects.of(tx, draft)
    effects.warnings += [*doubts, *_moves(draft)]
    return effects


def _moves(draft: Draft) -> Iterator[Caveat]:
    """An export may be older than a move that was made by hand."""
    if moved := [
        node for node in draft.nodes.values() if node.was.get("parent") not in (None, node.own.get("parent"))
    ]:
        shown = "; ".join(
            f"{quoted(node.stored.id)} from {quoted(node.was['parent'])} to {quoted(node.own['parent'])}"
            for node in moved[:10]
        )
        yield Caveat(
            "moved_elements",
            f"The levels move {len(moved):,} element(s): {shown}{' and more' * (len(moved) > 10)}. To keep "
            "the tree as it is, leave levels out.",
        )


def _holds(edit: Edit, known: Mapping[str, elements.Element]) -> bool:
    parent = edit.values.get("parent")
    return edit.id in known and (
        not parent or (parent in known and known[parent].key == known[edit.id].parent_key)
    )
