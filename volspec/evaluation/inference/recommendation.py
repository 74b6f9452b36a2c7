"""The one forecaster to use: the one-standard-error rule of Breiman et al. (1984)."""

import numpy as np


def recommend(
    gaps: np.ndarray, std_errors: np.ndarray, complexity: np.ndarray, ruled_out: np.ndarray
) -> int:
    """The simplest forecaster whose mean loss is within one standard error of the least.

    `gaps` are the distances from that least loss. Of equally simple ones, the closer is taken.
    """
    close = np.flatnonzero((gaps <= std_errors) & ~ruled_out | (gaps <= 0))
    return int(close[np.lexsort((gaps[close], complexity[close]))[0]])
