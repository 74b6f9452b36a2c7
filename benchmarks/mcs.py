"""The Model Confidence Set beside bankai-fast-mcs, on one core, resampling included."""

import os
import time
import timeit
import tracemalloc
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.simulated_losses import BLOCK, DAYS, MODELS, REPLICATIONS, simulated_losses
from volspec.evaluation import MCS_STATISTICS, Bootstrap
from volspec.evaluation.inference import Calibrated, LossSample

LEVEL = 0.1


def _ours(losses: np.ndarray, statistic: str) -> np.ndarray:
    return Calibrated(LossSample(losses), Bootstrap(REPLICATIONS)).eliminations(statistic).p_values


def _time_ours(losses: np.ndarray, statistic: str) -> float:
    run = partial(_ours, losses, statistic)
    kept = np.count_nonzero(run() >= LEVEL)  # also compiles
    seconds = float(np.median(timeit.Timer(run, timer=time.process_time).repeat(5, 1)))
    tracemalloc.start()
    run()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(
        f"  volspec, {statistic:<15} {seconds:7.3f} s  keeps {kept}; arrays peak at {peak:.0f} MB"
    )
    return seconds


def main() -> None:
    os.environ["RAYON_NUM_THREADS"] = "1"
    from bankai_fast_mcs import ModelConfidenceSet

    losses = simulated_losses()
    print(f"MCS: {MODELS} models, {DAYS} days, {REPLICATIONS:,} draws; CPU seconds on one core")
    with threadpool_limits(1):
        ours = {statistic: _time_ours(losses, statistic) for statistic in MCS_STATISTICS}
        for algorithm in ("2-pass", "1-pass"):  # both use the range statistic
            start = time.process_time()
            peer = ModelConfidenceSet(np.ascontiguousarray(losses.T), seed=1, verbose=False)
            peer.run(B=REPLICATIONS, b=BLOCK, bootstrap="stationary", algorithm=algorithm)
            kept = len(peer.get_mcs(alpha=LEVEL)[0])
            seconds = time.process_time() - start
            ratio = f"{seconds / ours['range']:.1f}x (target 1x)"
            print(f"  bankai-fast-mcs, {algorithm:<7} {seconds:7.3f} s  keeps {kept}; {ratio}")


if __name__ == "__main__":
    main()
