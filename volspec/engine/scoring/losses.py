"""Ranks and tests losses that were computed elsewhere."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import pandas as pd

from volspec.engine.scoring.cases import LossCase, add_ranking
from volspec.engine.scoring.joint import JointCase, test_jointly
from volspec.engine.scoring.significance import Tester
from volspec.engine.scoring.tables import Tables
from volspec.evaluation import Evaluation
from volspec.evaluation.duplicates import loss_representatives
from volspec.evaluation.inference import LossSample
from volspec.evaluation.losses import UNNAMED_LOSS


def score_losses(
    losses: Mapping[int, pd.DataFrame], complexity: np.ndarray, evaluation: Evaluation
) -> dict[str, pd.DataFrame]:
    """`losses` has a table for each horizon, shortest first, all with the same columns."""
    names = np.array(next(iter(losses.values())).columns, dtype=object)
    tester, tables = Tester(names, np.ones(len(names), bool), complexity, evaluation), Tables()
    everyone = np.arange(len(names))
    for horizon, table in losses.items():
        parts: dict[str | None, pd.DataFrame] = {None: table}
        for period in evaluation.tests.periods:
            parts[period.name] = table.loc[str(period.first) : str(period.last)]
        for name, part in parts.items():
            own = Tables(name)
            if part.empty:
                own.note("short_sample", "it has none of the days.", horizon=horizon)
            else:
                sample = LossSample(part.to_numpy().T.copy(), horizon)
                is_deciding = name is None and horizon == min(losses)
                case = LossCase("", UNNAMED_LOSS, everyone, sample, name, is_deciding)
                if ranked := add_ranking(names, case, own):
                    own.extend(tester.test(ranked, everyone))
            tables.extend(own)
    if len(losses) > 1:
        origins = reduce(
            lambda a, b: a.intersection(b, sort=False), (x.index for x in losses.values())
        )

        def on_shared_origins(horizon: int) -> LossSample:
            values = losses[horizon].loc[origins].to_numpy().T.copy()
            return LossSample(values[loss_representatives(values)], horizon)

        joint = JointCase("", UNNAMED_LOSS, list(losses), len(origins), everyone, on_shared_origins)
        tables.extend(test_jointly(tester, joint))
    return tables.frames()
