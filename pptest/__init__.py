"""Exact, adaptive and fast hypothesis tests for event data."""

from pptest import datasets, kernels, results
from pptest.events import Trials
from pptest.two_sample import TwoSampleTest

__version__ = "0.1.0"

__all__ = ["Trials", "TwoSampleTest", "datasets", "kernels", "results"]
