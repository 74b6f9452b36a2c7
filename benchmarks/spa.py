"""Calibrated SPA beside arch's, on one core. Both studentize every resample.

Both times include drawing the resamples, and volspec's includes choosing the block length.
"""

import time
import timeit

import numpy as np
from arch.bootstrap import SPA
from threadpoolctl import threadpool_limits

from benchmarks.simulated_losses import BLOCK, DAYS, MODELS, REPLICATIONS, simulated_losses
from volspec.evaluation import Bootstrap
from volspec.evaluation.inference import Calibrated, LossSample
from volspec.evaluation.superiority import Superiority

TARGET = 100


def _ours(losses: np.ndarray) -> Superiority:
    inference = Calibrated(LossSample(losses), Bootstrap(REPLICATIONS))
    return inference.superiority(0, np.arange(1, MODELS), "log_log")


def main() -> None:
    losses = simulated_losses()
    print(f"SPA: {MODELS} models, {DAYS} days, {REPLICATIONS:,} draws; CPU seconds on one core")
    with threadpool_limits(1):
        tests = _ours(losses).tests  # also compiles
        ours = np.median(timeit.Timer(lambda: _ours(losses), timer=time.process_time).repeat(5, 1))
        print(f"  volspec, all seven p-values and StepM {ours:7.3f} s")
        for label, name, studentize in (("SPA", "spa_u", True), ("Reality Check", "rc_u", False)):
            start = time.process_time()
            peer = SPA(losses[0], losses[1:].T, BLOCK, REPLICATIONS, studentize=studentize, seed=1)
            peer.compute()
            seconds = time.process_time() - start
            target = f" (target {TARGET}x)" if studentize else ""
            print(
                f"  arch, {label:<31} {seconds:7.3f} s  {seconds / ours:.0f}x{target}; "
                f"{name} {peer.pvalues['upper']:.3f}, volspec {tests[name][1]:.3f}"
            )


if __name__ == "__main__":
    main()
