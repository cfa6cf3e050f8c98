"""Judging the live samples of a large upload after it has been stored, some elements at a time."""

from collections import defaultdict
from collections.abc import Sequence

from busyhour.api.alarms.judged import Judged
from busyhour.api.alarms.live import LiveJudging
from busyhour.api.context import Context
from busyhour.api.workload import give_way
from busyhour.db.alarms import unjudged
from busyhour.db.network import elements

JUDGED_AT_ONCE = 6_000
"""About as many samples as are judged in a second. Turns take half, as a post may wait for two of them."""
_LEFT_BEHIND_S = 10


def judge_backlog(context: Context, judged: Judged, element_keys: Sequence[int] | None = None) -> None:
    """That of some elements, or else all of it if nobody has worked on it lately."""
    with context.database.glancing() as tx:
        touched_s = unjudged.last_touched_s(tx)
        if touched_s is None or (element_keys is None and context.now_s() < touched_s + _LEFT_BEHIND_S):
            return
        sizes = unjudged.sizes(tx, element_keys)
    turn_of, turns, total = dict[int, int](), defaultdict(set), 0
    for key, size in sizes:
        turns[turn_of.setdefault(key, total // (JUDGED_AT_ONCE // 2))].add(key)
        total += max(size, 0)
    for keys in turns.values():
        with context.database.writing() as tx:
            unjudged.touch(tx, sizes[-1][0], context.now_s())
        with context.database.writing() as tx:
            live = LiveJudging(context, tx, judged)
            live.add_unjudged([*elements.lock_keys(tx, keys).values()])
            live.finish()
        give_way()
