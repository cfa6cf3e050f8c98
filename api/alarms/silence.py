"""All that the passing of time does to alarms."""

from busyhour.api.alarms import upkeep
from busyhour.api.alarms.backlog import judge_backlog
from busyhour.api.alarms.judged import Judged
from busyhour.api.alarms.live import LiveJudging
from busyhour.api.alarms.store import Store
from busyhour.api.context import Context
from busyhour.core.alarms import silence
from busyhour.db.alarms import alarms, watches


def watch_for_silence(context: Context) -> None:
    judge_backlog(context, Judged())
    now_s = context.now_s()
    with context.database.reading() as tx:
        has_waited = watches.exist(tx, watches.overdue(now_s, pending=True))
        is_due = watches.exist(tx, watches.overdue(now_s)) or alarms.has_silence_to_review(tx)
        retired = {alarm.key for alarm in alarms.open_of_retired(tx, now_s)}
    if has_waited:
        _judge_what_waited(context)
    if not (is_due or retired):
        return
    with context.database.writing() as tx:
        store = Store.in_turn(tx, context.now_s(), context.settings)
        store.ledger.alarms.load(silences := alarms.followed(tx, only_silences=True))
        silence.review(store.network, store.ledger, store, silences)
        store.save()
        overdue = store.held(watches.overdue(now_s))
        unwatched = [cell for cell in overdue if not cell.is_watched(now_s)]
        upkeep.review(context, tx, retired | {cell.element.key for cell in unwatched})
        store.ledger.forget()
        silence.begin(
            store.network, store.ledger, store, [cell for cell in overdue if cell.is_watched(now_s)]
        )
        store.save()


def _judge_what_waited(context: Context) -> None:
    """Samples that came before their periods ended, and have not been replaced within the grace."""
    with context.database.writing() as tx:
        live = LiveJudging(context, tx, Judged())
        waiting = live.store.held(watches.overdue(context.now_s(), pending=True))
        for metric, from_s in {(cell.metric, cell.watch.pending_s) for cell in waiting if cell.watch}:
            alike = [c for c in waiting if c.watch and (c.metric, c.watch.pending_s) == (metric, from_s)]
            for name in {
                name for policy in {cell.policy for cell in alike} for name in policy.judged_on(metric)
            }:
                live.engine.revisit(name, [cell.element for cell in alike], from_s or 0)
        live.finish()
