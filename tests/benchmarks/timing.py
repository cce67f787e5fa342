"""Times work, and prints it beside its target."""

import itertools
import statistics
import time

from tests.support import spawn


def median_s(work, repeats):
    """After one call to warm up."""
    work()
    return statistics.median(once_s(work) for _ in range(repeats))


def side_by_side(ours, peer, rounds, repeats=1):
    """The median time of each, taken in turns, so that a machine that drifts favours neither."""
    ours()
    peer()
    times = [([once_s(ours) for _ in range(repeats)], once_s(peer)) for _ in range(rounds)]
    ours_s = statistics.median(each for own, _ in times for each in own)
    return ours_s, statistics.median(peer_s for _, peer_s in times)


def never_the_same(loss):
    """These readings over and over, each time a hair apart, so that no cache can answer."""
    return (loss * (1 + 1e-12 * count) for count in itertools.count())


def once_s(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def command(*arguments):
    assert spawn(*arguments).wait() == 0, arguments


def report(work, figures, met):
    print(f"  {work:<40}{figures:<72}{'met' if met else 'MISSED'}", flush=True)


def report_faster(work, peer, times_s, target):
    ours_s, peer_s = times_s
    figures = f"{ours_s * 1e3:.3g} ms; {peer} {peer_s * 1e3:.4g} ms; {peer_s / ours_s:.1f}x"
    report(work, f"{figures} (target {target}x)", peer_s / ours_s >= target)
