import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.gaussian_process.kernels import RBF, Matern
from sklearn.metrics.pairwise import pairwise_kernels

from benchmarks import literal
from benchmarks.accuracy import LAYOUTS
from pptest.kernels import Mercer, Projection
from tests.helpers import assert_rate, pooled, run, statistics


def cauchy(x, y, width=1.0):
    return 1 / (1 + ((x[:, None] - y) ** 2).sum(axis=2) / width**2)


@pytest.mark.parametrize("null", ["equal", "proportional"])
@pytest.mark.parametrize("layout", ["uniform", "clustered"])
@pytest.mark.parametrize(
    ("family", "gram"),
    [
        (
            Mercer(kernel="rbf", params={"gamma": 9}),
            lambda x: pairwise_kernels(x, None, "rbf", gamma=9),
        ),
        (Mercer(kernel="linear"), lambda x: x @ x.T),
        (Mercer(kernel="sigmoid"), lambda x: np.tanh(x @ x.T / 2 + 1)),  # not positive definite
        (Mercer(kernel=RBF(), params={"length_scale": 0.3}), RBF(0.3)),
        (Mercer(kernel=Matern(0.01, nu=0.5)), Matern(0.01, nu=0.5)),  # of full rank
        (Mercer(kernel=cauchy, params={"width": 0.5}), lambda x: cauchy(x, x, 0.5)),
    ],
)
def test_mercer_statistic_is_the_formula(rng, family, gram, layout, null):
    points = LAYOUTS[layout](rng, 800, 2)
    for in_first in (np.arange(800) < 300, points[:, 0] < np.median(points[:, 0])):
        matrix, p = gram(points), 0.5
        if null == "proportional":
            matrix, p = literal.u_centred(matrix), in_first.mean()
        a, b, expected = points[in_first], points[~in_first], literal.pair_sum(matrix, in_first, p)
        for approximate, tolerance in [(False, 1e-6), ("auto", 0.02)]:
            (value,) = statistics(a, b, kernels=family, null=null, approximate=approximate)
            assert abs(value - expected) < tolerance * literal.null_deviation(matrix, p)


def test_mercer_fast_path_evaluates_few_pairs(rng):
    n_pairs = []

    def counted(x, y):
        n_pairs.append(len(x) * len(y))
        return cauchy(x, y)

    run(*rng.random((2, 3000)), kernels=Mercer(kernel=counted))
    assert sum(n_pairs) < 6000**2 / 10


def test_a_list_of_params_gives_a_member_each(rng):
    a, b = rng.random((2, 200))
    params = [{"gamma": 1}, {"gamma": 50}]
    together = run(a, b, kernels=Mercer(kernel="rbf", params=params), approximate=False).members
    apart = [statistics(a, b, kernels=Mercer(kernel="rbf", params=p))[0] for p in params]
    assert together["name"][1] == "Mercer rbf_kernel(gamma=50)"
    np.testing.assert_allclose(together["statistic"], apart, atol=0.5)


def test_projection_takes_a_matrix_function_or_a_list(rng):
    a, b = rng.random(50), rng.beta(2, 2, 70)
    x, in_first = pooled(a, b)
    signs = 2 * in_first - 1
    phi = np.sqrt(2) * np.cos(np.pi * np.outer([1, 2, 3], x))
    expected = ((phi @ signs) ** 2).sum() - (phi**2).sum()  # the paper's (2.3)
    for basis in (
        lambda x: np.sqrt(2) * np.cos(np.pi * x * [1, 2, 3]),
        [lambda x, k=k: np.sqrt(2) * np.cos(np.pi * k * x) for k in (1, 2, 3)],
    ):
        assert run(a, b, kernels=Projection(basis=basis)).statistic == pytest.approx(expected)


def test_total_is_the_binomial_test(rng):
    result = run(rng.random(30), rng.random(18), kernels="total", n_resamples=49_999)
    assert result.statistic == (30 - 18) ** 2 - 48
    assert_rate(result.pvalue, binomtest(30, 48).pvalue, 50_000)


@pytest.mark.parametrize(
    ("family", "message"),
    [
        (Mercer(kernel="rbff"), "kernel must be one of .*'rbf'"),
        (Mercer(kernel=3), "name or a function"),
        (Mercer(kernel="rbf", params=3), "params must be a dict"),
        (Mercer(kernel=lambda x, y: np.sum(x * y)), "between all their rows"),
        (Mercer(kernel=lambda x, y: x - y.T), "not symmetric"),
        (Mercer(kernel=lambda x, y: np.nan * x @ y.T), "not finite"),
        (Projection(basis=np.ones(3)), "function or a list"),
        (Projection(basis=lambda x: x.T), "one row, for each event"),
        (Projection(basis=lambda x: x * np.inf), "not finite"),
    ],
)
def test_bad_functions_are_named(rng, family, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(*rng.random((2, 10)), kernels=family)
