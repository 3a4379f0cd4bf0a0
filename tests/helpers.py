import numpy as np
from scipy.stats import binom

from pptest import TwoSampleTest


def run(a, b, **params):
    """A seeded test with few draws."""
    params = {"n_resamples": 199, "random_state": 0} | params
    return TwoSampleTest(**params).fit_samples(a, b).test()


def statistics(a, b, **params):
    return run(a, b, **params).members["statistic"]


def pooled(a, b):
    return np.concatenate([a, b]), np.arange(len(a) + len(b)) < len(a)


def assert_identical(first, second):
    assert first.pvalue == second.pvalue
    np.testing.assert_array_equal(first.null_distribution, second.null_distribution)
    for column in ("statistic", "pvalue", "adjusted_pvalue"):
        np.testing.assert_array_equal(first.members[column], second.members[column])


def assert_rate(observed, expected, n_runs):
    """Within the 99.9% binomial band, since the suite makes dozens of these checks."""
    low, high = binom.interval(0.999, n_runs, expected)
    assert low <= round(observed * n_runs) <= high


def assert_rate_at_most(observed, bound, n_runs):
    assert round(observed * n_runs) <= binom.ppf(0.999, n_runs, bound)
