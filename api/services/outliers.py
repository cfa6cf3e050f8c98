"""Outliers in one series, sent or stored."""

import numpy as np

from busyhour.api.schemas.common import caveats
from busyhour.api.schemas.outliers import OutlierEpisode, OutlierOptions, OutliersReply, flagged_outliers
from busyhour.core.errors import Caveat
from busyhour.core.outliers import advance, judge, review
from busyhour.core.series import Series


def outliers(series: Series, options: OutlierOptions) -> OutliersReply:
    grid, detection = series.grid, options.load()
    if options.since is None:
        verdicts = review(series, detection)
    else:
        columns = np.arange(grid.index_from(grid.calendar.instant_s(options.since)), grid.size)
        verdicts = judge(grid, series.values[None], np.zeros_like(columns), columns, detection)
    verdicts = verdicts.take(~np.isnan(verdicts.value))
    early = int(verdicts.warming_up.sum())
    warming_up = Caveat("warming_up", f"{early} samples have too little history for a full verdict")
    return OutliersReply(
        method=detection.method,
        outliers=flagged_outliers(verdicts, grid.calendar, detection.method),
        episodes=[OutlierEpisode.of(episode, grid.calendar) for episode in advance(None, verdicts)],
        judged=len(verdicts) - early,
        warming_up=early,
        warnings=caveats(series.warnings, [warming_up] if early else []),
    )
