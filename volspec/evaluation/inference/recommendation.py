"""The one forecaster to use: the one-standard-error rule of Breiman et al. (1984)."""

import numpy as np


def recommend(gaps: np.ndarray, is_close: np.ndarray, complexity: np.ndarray) -> int:
    """The simplest of the best forecaster and those that are close to it.

    `gaps` are the distances from the lowest mean loss. A tie goes to the smaller gap.
    """
    close = np.flatnonzero(is_close | (gaps <= 0))
    return int(close[np.lexsort((gaps[close], complexity[close]))[0]])
