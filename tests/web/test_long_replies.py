from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from busyhour.api.forecasting.schemas import Band, ForecastReply
from busyhour.api.web.long_replies import json_pieces
from busyhour.core.errors import Caveat
from busyhour.core.series import Calendar
from tests.support.traffic import NOON


@pytest.mark.parametrize("periods", [0, 1, 10_000, 10_001, 40_000])
def test_the_pieces_are_short_and_make_what_pydantic_writes(periods):
    values = [None if n % 7 == 3 else n / 3 for n in range(periods)]
    reply = ForecastReply(
        warnings=[Caveat("odd", 'A "quoted" ä')],
        timestamps=[str(n) for n in range(periods)],
        mean=values,
        median=values[::-1],
        intervals=[Band(level=level, lower=values, upper=values) for level in (0.8, 0.95)],
        mean_intervals=[],
        model=None,
    )
    pieces = list(json_pieces(reply))
    assert b"".join(pieces).decode() == reply.model_dump_json()
    assert periods <= 10_000 or max(piece.count(b",") for piece in pieces) <= 10_000


def test_a_long_run_of_timestamps_is_that_of_the_standard_library():
    times_s = NOON + 900 * np.arange(25_000)
    expected = [datetime.fromtimestamp(time_s, ZoneInfo("Europe/Vienna")).isoformat() for time_s in times_s]
    assert Calendar("Europe/Vienna").format(times_s) == expected
