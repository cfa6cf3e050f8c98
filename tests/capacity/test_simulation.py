"""Synthetic cells, simulated call by call, of which the planner sees only hourly carried traffic."""

import numpy as np

from tests.capacity.simulated import CONGESTED, HOLDING_TIME_S, NEAR_LIMIT, TARGET, run_out_side, trials
from tests.support.calls import Calls


def test_advised_channels_meet_the_target_with_at_most_a_tenth_to_spare():
    for cell, found in trials(3, CONGESTED, variation=0, walk=0):
        heaviest_hour = np.full(200, cell.level.max())
        calls = Calls.poisson(heaviest_hour, 3600, HOLDING_TIME_S, np.random.default_rng(0))
        assert found.status == "short"
        required = found.required_by_horizon[-1]
        assert calls.lost_on(required).mean() <= TARGET < calls.lost_on(int(0.9 * required)).mean()


def test_cells_run_out_within_the_bounds():
    done = list(trials(6, NEAR_LIMIT, variation=0, walk=0))
    assert sum(run_out_side(*trial) == 0 for trial in done) >= 5
    errors_s = [found.dates.likely * 86400 - cell.run_out_s() for cell, found in done if found.dates.likely]
    assert len(errors_s) >= 3
    assert np.median(np.abs(errors_s)) < 21 * 86400
