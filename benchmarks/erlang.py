"""A million losses and a 4,300-site dimensioning, beside the textbook recursion in plain Python."""

import time
from collections.abc import Callable

import numpy as np

from busyhour.core.loss.erlang_b import channels_for, erlang_b, offered_for

LOSSES, SITES = 1_000_000, 4300


def plain_loss(channels: int, load: float) -> float:
    loss = 1.0
    for n in range(1, channels + 1):
        loss = load * loss / (n + load * loss)
    return loss


def plain_channels(load: float, target: float) -> int:
    n, loss = 0, 1.0
    while loss > target:
        n += 1
        loss = load * loss / (n + load * loss)
    return n


def best_s(work: Callable[[], object], runs: int) -> float:
    def once_s() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once_s() for _ in range(runs))


def main() -> None:
    random = np.random.default_rng(0)
    channels = random.integers(8, 201, LOSSES)
    loads = channels * random.uniform(0.4, 1.2, LOSSES)
    pairs = list(zip(channels.tolist(), loads.tolist(), strict=True))
    sites = offered_for(channels[:SITES], 0.01) - random.uniform(0.01, 0.5, SITES)
    site_list = sites.tolist()

    np.testing.assert_allclose(
        erlang_b(channels, loads)[:SITES], [plain_loss(*p) for p in pairs[:SITES]], 1e-10
    )
    np.testing.assert_array_equal(channels_for(sites, 0.01), [plain_channels(a, 0.01) for a in site_list])

    jobs = {
        f"{LOSSES:,} losses": (lambda: erlang_b(channels, loads), lambda: [plain_loss(*p) for p in pairs]),
        f"Channels for {SITES:,} sites": (
            lambda: channels_for(sites, 0.01),
            lambda: [plain_channels(load, 0.01) for load in site_list],
        ),
    }
    print("| At 8 to 200 channels | busyhour | Plain Python | Times faster |\n|---|---|---|---|")
    for name, (ours, plain) in jobs.items():
        ours_s, plain_s = best_s(ours, 5), best_s(plain, 2)
        print(f"| {name} | {1000 * ours_s:,.2f} ms | {1000 * plain_s:,.1f} ms | {plain_s / ours_s:.0f} |")


if __name__ == "__main__":
    main()
