"""What would have been raised over stored history, with today's settings or others. It stores nothing."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from busyhour.api.alarms.incident_schemas import Incident
from busyhour.api.alarms.network import StoredNetwork
from busyhour.api.alarms.policies import policies
from busyhour.api.alarms.schemas import Alarm
from busyhour.api.context import Context
from busyhour.api.conventions.detection import DetectionOptions
from busyhour.api.conventions.fields import Analysis, StampIn, Text, example
from busyhour.api.conventions.queries import Label, Range
from busyhour.api.network.settings import stored_settings
from busyhour.api.workload import reserve
from busyhour.core.alarms import model
from busyhour.core.alarms.backtest import Backtest
from busyhour.core.alarms.engine import VERDICTS_AT_ONCE, Engine
from busyhour.core.alarms.ledger import Archive, Ledger
from busyhour.core.alarms.network import Cell
from busyhour.core.errors import Caveat, InvalidInputError, quoted
from busyhour.core.series import WEEK_S
from busyhour.db import Connection
from busyhour.db.network import elements, tree
from busyhour.db.network.elements import Element

MOST_IN_A_REQUEST = 200_000
"""In samples, with each period counted as `_SAMPLES_A_PERIOD` more. That takes some seconds."""
MOST_IN_A_JOB = 30_000_000
MOST_LISTED = 10_000
_SAMPLES_A_PERIOD = 50
_BYTES_A_VERDICT = 700


class BacktestRequest(Range):
    model_config = example(under="demo-office-1", detection={"sensitivity": 1.5}, **{"from": "2026-01-01"})

    under: Text
    """This element and all below it."""
    from_: Annotated[StampIn, Field(alias="from")]
    """Times without an offset are on the element's clock. The samples before it serve as the baseline."""
    metric: Label | None = None
    """By default, all that raise alarms."""
    detection: DetectionOptions | None = None
    """The settings to try. Those left out stay as each element has them."""


class BacktestReply(Analysis):
    """The newest first. The ids hold only within this reply."""

    incidents: list[Incident]
    alarms: list[Alarm]


class _History(StoredNetwork):
    """The samples, without what live judging has made of them."""

    def _read(self, owners: Sequence[model.Element], metric: str | None, *conditions: Any) -> list[Cell]:
        found = super()._read(owners, metric, *conditions)
        return [cell._replace(judged_end=cell.end, watch=None) for cell in found]


@dataclass(frozen=True)
class Plan:
    """A backtest runs on its element, and on as much of the tree around it as a request can afford."""

    line: list[Element]
    """The element that was asked for, and all above it."""
    top: Element
    network: _History
    cells: list[Cell]
    from_s: int
    to_s: int
    size: int

    @classmethod
    def of(cls, context: Context, tx: Connection, request: BacktestRequest) -> "Plan":
        asked = elements.get(tx, request.under)
        line = tree.lineage(tree.with_ancestors(tx, [asked.key]), asked.key)
        from_s, to_s = request.instants_s(stored_settings(asked.settings).calendar)
        span_s, policy_of = (
            (from_s or 0, min(to_s or 2**40, context.now_s())),
            policies(context.settings, request.detection, request.metric),
        )
        plan = cls._at(line, asked, _History(tx, policy_of), *span_s)
        if plan.size > MOST_IN_A_JOB:
            raise InvalidInputError(
                f"that is about {plan.size:,} samples, and a backtest takes {MOST_IN_A_JOB:,} at most; "
                "give a later from, a smaller group or one metric"
            )
        for top in line[1:] if plan.cells else ():
            if (
                wider := cls._at(line, top, _History(tx, policy_of), plan.from_s, plan.to_s)
            ).size > MOST_IN_A_REQUEST:
                break
            plan = wider
        return plan

    @classmethod
    def _at(cls, line: list[Element], top: Element, network: _History, from_s: int, to_s: int) -> "Plan":
        network.lineage([top._replace(parent_key=None)])
        cells = [c for c in network.cells(network.below([top.key]), None) if c.policy.judged_on(c.metric)]
        spans_s = [cell.lattice.times_s([cell.first, cell.end]).tolist() for cell in cells]
        from_s = max(from_s, min((start_s for start_s, _ in spans_s), default=to_s))
        to_s = min(to_s, max((end_s for _, end_s in spans_s), default=from_s))
        periods = [max(to_s - from_s, 0) // cell.lattice.interval_s for cell in cells]
        size = sum(periods) + _SAMPLES_A_PERIOD * max(periods, default=0)
        return cls(line, top, network, cells if size else [], from_s, to_s, size)

    def run(self, tx: Connection, during: Callable[[Iterable[int]], Iterable[int]]) -> BacktestReply:
        """`during` is handed the steps of the work, and may pause between them or stop."""
        reserve("the backtest", _BYTES_A_VERDICT * min(self.size, VERDICTS_AT_ONCE), "give a shorter range")
        ledger, asked = Ledger(Archive(), self.from_s), self.line[0]
        engine = Engine(self.network, ledger, sees_whole_trees=self.top.parent_key is None)
        for _ in during(Backtest(engine, self.cells).run(self.from_s, self.to_s)):
            pass
        below = {0, *(element.key for element in self.network.below([asked.key]))}
        alarms = [alarm for alarm in ledger.alarms.by_id.values() if alarm.key in below][::-1]
        near = below | {element.key for element in self.line}
        incidents = [incident for incident in ledger.incidents.by_id.values() if incident.key in near][::-1]
        known = tree.with_ancestors(tx, {incident.key for incident in incidents[:MOST_LISTED]})
        return BacktestReply(
            incidents=[Incident.of(incident, known) for incident in incidents[:MOST_LISTED]],
            alarms=[Alarm.of(alarm) for alarm in alarms[:MOST_LISTED]],
            warnings=self._caveats(len(alarms)),
        )

    def _caveats(self, alarms: int) -> list[Caveat]:
        if not self.cells:
            message = (
                "No metric that raises alarms has samples there in that range; check from, to and metric."
            )
            return [Caveat("nothing_judged", message)]
        found = []
        if self.from_s < min(int(cell.lattice.times_s(cell.first)) for cell in self.cells) + 3 * WEEK_S:
            message = "Traffic needs three weeks of history, other KPIs three days. Faults may be missed."
            found.append(Caveat("warming_up", message))
        if self.top.parent_key is not None:
            message = (
                f"The network is large, so only {quoted(self.top.id)} was run. Live, what it shares with the "
                "groups above it, such as a holiday, is part of their incident."
            )
            found.append(Caveat("part_of_network", message))
        if alarms > MOST_LISTED:
            found.append(Caveat("list_cut", f"Of {alarms:,} alarms, the newest {MOST_LISTED:,} are listed."))
        return found
