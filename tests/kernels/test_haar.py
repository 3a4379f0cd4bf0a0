import re
from itertools import product

import numpy as np
import pytest

from benchmarks import literal
from pptest.kernels import HaarNested, HaarThreshold, Histogram
from tests.helpers import pooled, run, statistics


def wavelet(x, j, k):
    u = 2**j * x - k
    return 2 ** (j / 2) * (1.0 * ((u >= 0) & (u < 0.5)) - ((u >= 0.5) & (u < 1)))


def box(x, j, k):
    return 2 ** (j / 2) * (np.floor(2**j * x) == k)


def projection(*functions):
    return sum(np.outer(f, f) for f in functions)


@pytest.mark.parametrize("approximate", [True, False])
@pytest.mark.parametrize("params", [{}, {"exposure": (1, 3)}, {"null": "proportional"}], ids=str)
def test_examples_1_and_2(rng, params, approximate):
    a, b = rng.random(40), rng.beta(2, 5, 60)
    x, in_first = pooled(a, b)
    functions = [np.ones(100)] + [wavelet(x, j, k) for j in range(7) for k in range(2**j)]
    p = 0.25 if "exposure" in params else 0.4 if "null" in params else 0.5
    centre = literal.u_centred if "null" in params else np.asarray
    single = np.array([literal.pair_sum(centre(projection(f)), in_first, p) for f in functions])
    params = params | {"window": (0, 1), "approximate": approximate}
    np.testing.assert_allclose(
        statistics(a, b, kernels="haar-threshold", **params), single[:64], atol=1e-8
    )
    np.testing.assert_allclose(
        statistics(a, b, kernels="haar-nested", **params),
        single.cumsum()[2 ** np.arange(8) - 1],
        atol=1e-8,
    )


def test_weights_are_the_papers(rng):
    a, b = rng.random((2, 20))
    nested = np.exp([-2 * (np.log(j + 1) + np.log(np.pi / 6**0.5)) for j in range(8)])
    w = [np.log(2**j) + 2 * (np.log(j + 1) + np.log(np.pi / 3**0.5)) for j in range(6)]
    threshold = np.exp(-np.array([np.log(2), *np.repeat(w, 2 ** np.arange(6))]))
    for name, paper in [
        ("haar-nested", nested),
        ("histogram", nested),
        ("haar-threshold", threshold),
    ]:
        np.testing.assert_allclose(run(a, b, kernels=name).members["weight"], paper / paper.sum())


def test_example_3_tiles_the_whole_line(rng):
    a, b = rng.normal(0, 3, 50), rng.normal(1, 3, 50)
    x, in_first = pooled(a, b)
    grams = [2**j * (np.floor(2**j * x)[:, None] == np.floor(2**j * x)) for j in range(5)]
    np.testing.assert_allclose(
        statistics(a, b, kernels=Histogram(n_levels=4, width=1, origin=0)),
        [literal.pair_sum(gram, in_first) for gram in grams],
    )


def test_two_dimensions_use_tensor_wavelets(rng):
    a, b = rng.random((2, 150, 2))
    (points, in_first), square = pooled(a, b), [(0, 1), (0, 1)]
    x, y = points.T
    functions = [np.ones(300)] + [
        f(x, j, k) * g(y, j, m)
        for j in range(2)
        for k, m in product(range(2**j), repeat=2)
        for f, g in [(wavelet, box), (box, wavelet), (wavelet, wavelet)]
    ]
    single = [literal.pair_sum(projection(f), in_first) for f in functions]
    members = run(a, b, kernels=HaarThreshold(n_levels=2), window=square).members
    np.testing.assert_allclose(members["statistic"], single, atol=1e-9)
    assert (members["start"][7], members["stop"][7]) == ((0, 0.5), (0.5, 1))
    nested = statistics(a, b, kernels=HaarNested(n_levels=2), window=square)
    np.testing.assert_allclose(nested, np.cumsum(single)[[0, 3, 15]], atol=1e-9)


def test_wavelets_left_out_in_three_dimensions_add_nothing(rng):
    a, b = rng.random((2, 60, 3))
    each, nested = (statistics(a, b, kernels=f(n_levels=5)) for f in (HaarThreshold, HaarNested))
    assert len(each) < 8**5 / 10
    assert each.sum() == pytest.approx(nested[-1])


def test_an_event_on_an_edge_goes_to_the_same_side_in_any_unit(rng):
    a, b = rng.integers(0, 65, (2, 200))
    expected = statistics(a, b, kernels="haar-threshold", window=(0, 64))
    for unit, origin in [(0.001, 0), (0.1, 0.3), (0.001, 1.7e9)]:
        window = (origin, origin + 64 * unit)
        moved = statistics(
            origin + a * unit, origin + b * unit, kernels="haar-threshold", window=window
        )
        np.testing.assert_allclose(moved, expected)


@pytest.mark.parametrize("n_resamples", [999, 9999])
def test_a_fine_signal_is_rejected_and_located(rng, n_resamples):
    background = rng.uniform(0, 640, (2, 100))
    a = np.concatenate([background[0], rng.uniform(200, 210, 40)])
    b = np.concatenate([background[1], rng.uniform(0, 640, 40)])  # so that the totals agree
    result = run(a, b, kernels="haar-threshold", window=(0, 640), n_resamples=n_resamples)
    assert result.reject
    rejected = result.members["reject"]
    assert "Haar wavelet (5, 10)" in result.members["name"][rejected]
    assert (result.members["start"][rejected] <= 200).all()
    assert (result.members["stop"][rejected] >= 220).all()
    assert re.search(r"Driven by +Haar wavelet \(\d, \d+\) on \[200, 2[24]0\]", str(result))


def test_merging_many_events_into_cells_is_exact(rng):
    a, b = rng.random(30_000), rng.random(30_000)
    counts = [np.histogram(x, 128, (0, 1))[0] for x in (a, b)]
    finest = 128 * (((counts[0] - counts[1]) ** 2).sum() - 60_000)
    assert statistics(a, b, kernels="haar-nested", window=(0, 1))[-1] == finest
