"""An event simulation of a processor-sharing queue, which knows nothing of the curve."""

import heapq
import math


def simulate_hour(random, rate_mbps, demand, file_mbit=40.0, most_users=math.inf, seconds=3600):
    """The share of the time that the cell is busy, and the volume over the users' time.

    Files of log-normal size arrive at random, and all users share the rate equally. `demand` is the
    offered bit rate over the cell's rate. Users beyond `most_users` are turned away.
    """
    arrivals = sorted(random.uniform(0, seconds, random.poisson(demand * rate_mbps / file_mbit * seconds)))
    sizes = file_mbit * random.lognormal(-0.5, 1, len(arrivals))
    # `given` is what a user who had been there all along would have received.
    now = given = busy_s = user_s = 0.0
    done_at = []
    for arrival, size in zip([*arrivals, seconds], [*sizes, 0], strict=True):
        while done_at and now < arrival:
            users = len(done_at)
            to_finish_s = (done_at[0] - given) * users / rate_mbps
            step_s = min(to_finish_s, arrival - now)
            given += step_s * rate_mbps / users
            now, busy_s, user_s = now + step_s, busy_s + step_s, user_s + users * step_s
            if step_s == to_finish_s:
                heapq.heappop(done_at)
        now = arrival
        if len(done_at) < most_users:
            heapq.heappush(done_at, given + size)
    return min(busy_s / seconds, 1), busy_s * rate_mbps / user_s
