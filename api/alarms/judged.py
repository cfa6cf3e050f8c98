"""What live judging tells the sender of an upload."""

from dataclasses import dataclass, field
from itertools import groupby

import numpy as np

from busyhour.api.outliers.schemas import Outlier, flagged_outliers
from busyhour.core.alarms.ledger import Changes
from busyhour.core.alarms.model import Record
from busyhour.core.alarms.rounds import Round
from busyhour.core.alarms.verdicts import address
from busyhour.core.arrays import Ints
from busyhour.core.errors import Caveat

MOST_FLAGGED_LISTED = 1000


class FlaggedSample(Outlier):
    element: str


@dataclass
class Judged:
    """Each field is shown under its name in the upload's reply."""

    live: int = 0
    waiting: int = 0
    warming_up: int = 0
    flagged: int = 0
    outliers: list[FlaggedSample] = field(default_factory=list)
    alarms_raised: int = 0
    alarms_cleared: int = 0
    incidents_raised: int = 0
    incidents_cleared: int = 0
    warnings: dict[str, Caveat] = field(default_factory=dict)

    def warn(self, *caveats: Caveat) -> None:
        """The first of each kind stands for the rest."""
        for caveat in caveats:
            self.warnings.setdefault(caveat.code, caveat)

    def add_verdicts(self, judged: Round, sent: Ints) -> Ints:
        """Those on the samples whose addresses are `sent`. Returns the addresses that are left."""
        keys, slots, _, verdicts = judged.judgements()
        is_sent = np.isin(own := address(keys, slots), sent)
        flagged = np.flatnonzero(verdicts.flagged & is_sent)
        self.live += int(is_sent.sum())
        self.warming_up += int((is_sent & verdicts.warming_up).sum())
        self.flagged += flagged.size
        listed = flagged[: MOST_FLAGGED_LISTED - len(self.outliers)].tolist()
        for policy, run in groupby(listed, lambda index: judged.cells[int(keys[index])].policy):
            alike = np.array(list(run))
            items = flagged_outliers(verdicts.take(alike), policy.calendar, policy.detection.method)
            for key, item in zip(keys[alike].tolist(), items, strict=True):
                self.outliers.append(FlaggedSample(element=judged.cells[key].element.id, **dict(item)))
        return sent[~np.isin(sent, own)]

    def add_changes(self, changes: Changes) -> None:
        self.alarms_raised += sum(_is_raised(*change) for change in changes.alarms)
        self.alarms_cleared += sum(_is_cleared(*change) for change in changes.alarms)
        self.incidents_raised += sum(_is_raised(*change) for change in changes.incidents)
        self.incidents_cleared += sum(_is_cleared(*change) for change in changes.incidents)


def _is_raised(before: Record | None, after: Record) -> bool:
    return before is None or (after.is_open and not before.is_open and before.clear_reason != "merged")


def _is_cleared(before: Record | None, after: Record) -> bool:
    return not after.is_open and (before is None or before.is_open)
