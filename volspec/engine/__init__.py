"""Runs a plan: computes what the store lacks, scores it and publishes the run."""

from volspec.engine.progress import Advance, Message, Outcome, Outstanding, Progress
from volspec.engine.runner import outstanding, run

__all__ = ["Advance", "Message", "Outcome", "Outstanding", "Progress", "outstanding", "run"]
