"""The kinds of inference. Each gives the same tests on a sample of losses, by its own methods."""

from volspec.evaluation.inference.base import Inference
from volspec.evaluation.inference.calibrated import Calibrated
from volspec.evaluation.inference.paper import Paper
from volspec.evaluation.inference.sample import LossSample, ScaleError

INFERENCE_TYPES: dict[str, type[Inference]] = {"calibrated": Calibrated, "paper": Paper}

__all__ = ["INFERENCE_TYPES", "Calibrated", "Inference", "LossSample", "Paper", "ScaleError"]
