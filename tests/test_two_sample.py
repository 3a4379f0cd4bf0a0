"""Statistics under each null, p-values against enumeration, invariances and odd data."""

from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import literal
from pptest import Trials, TwoSampleTest
from pptest.kernels import Gaussian, HaarNested
from pptest.kernels._registry import BY_NAME
from tests.helpers import assert_identical, assert_rate, pooled, run

GAUSSIAN = literal.PROFILES["Gaussian"]
NULLS = [{}, {"exposure": (3, 1)}, {"null": "proportional"}]


def by_trial(gram, trials):
    membership = np.repeat(np.eye(len(trials)), [len(trial) for trial in trials], axis=0)
    return membership.T @ gram @ membership


def residual(gram, sizes):
    """The kernel of the trials' residuals from the pooled shape, estimated between trials."""
    between, total = literal.off_diagonal(gram), sizes.sum()
    with_shape = between.sum(axis=1) / (total - sizes)
    shape_norm = between.sum() / (total**2 - sizes @ sizes)
    mixed = np.outer(with_shape, sizes)
    return gram - mixed - mixed.T + shape_norm * np.outer(sizes, sizes)


@pytest.mark.parametrize("params", NULLS, ids=str)
@pytest.mark.parametrize(("approximate", "tolerance"), [(False, 1e-9), (True, 0.02)])
def test_default_members_are_centred_gaussians_and_the_total(rng, params, approximate, tolerance):
    a, b = rng.random(190).round(3), rng.beta(2, 2, 110).round(3)
    (x, in_first), members = pooled(a, b), run(a, b, approximate=approximate, **params).members
    p = 0.75 if "exposure" in params else 190 / 300 if "null" in params else 0.5
    grams = [
        literal.u_centred(literal.approximation_kernel(GAUSSIAN, x, h))
        for h in members["scale"][:7]
    ]
    weights = np.array([1, 0.5, 1.5, 2, 1.5, 1, 1])
    if "null" not in params:
        grams, weights = [*grams, np.ones((300, 300))], np.append(weights, weights.sum() / 3)
    np.testing.assert_allclose(members["weight"], weights / weights.sum())
    for gram, value in zip(grams, members["statistic"], strict=True):
        error = abs(value - literal.pair_sum(gram, in_first, p))
        assert error < tolerance * literal.null_deviation(gram, p)


@pytest.mark.parametrize("n_resamples", [199, 999])  # fewer and more draws than pairs of trials
@pytest.mark.parametrize(("approximate", "tolerance"), [(False, 1e-8), (True, 0.02)])
def test_statistics_of_trials(rng, approximate, tolerance, n_resamples):
    params = {"approximate": approximate, "n_resamples": n_resamples}
    trials = [rng.random(n).round(3) for n in [0, *rng.poisson(15, 19)]]
    x, sizes = np.concatenate(trials), np.array([len(trial) for trial in trials])
    a, b, in_first = Trials(trials[:12]), Trials(trials[12:]), np.arange(20) < 12

    def gram(h):
        return by_trial(literal.approximation_kernel(GAUSSIAN, x, h), trials)

    def check(value, matrix, p, unit=1.0):
        error = abs(value * unit - literal.pair_sum(matrix, in_first, p))
        assert error < tolerance * literal.null_deviation(matrix, p)

    single = run(a, b, kernels=Gaussian(bandwidths=0.1), **params)
    check(single.statistic, literal.u_centred(gram(0.1)), 0.6)
    members = run(a, b, **params).members
    for h, value in zip(members["scale"][:-1], members["statistic"], strict=False):
        check(value, literal.u_centred(residual(gram(h), sizes)), 0.6)
    check(members["statistic"][-1], literal.u_centred(np.outer(sizes, sizes)), 0.6)
    members = run(a, b, null="proportional", **params).members
    p = sizes[:12].sum() / sizes.sum()
    for h, value in zip(members["scale"], members["statistic"], strict=True):
        matrix = residual(gram(h), sizes)
        check(value, matrix, p, unit=(2 * (in_first - p)) ** 2 @ np.diag(matrix).clip(0))


def enumerated_pvalue(gram, in_first, p, permuted):
    n = len(in_first)
    if permuted:
        labellings = [np.isin(range(n), chosen) for chosen in combinations(range(n), sum(in_first))]
    else:
        labellings = np.array(list(product([False, True], repeat=n)))
    chances = np.array([np.where(labels, p, 1 - p).prod() for labels in labellings])
    values = np.array([literal.pair_sum(gram, labels, p) for labels in labellings])
    return chances[values >= literal.pair_sum(gram, in_first, p) - 1e-9].sum() / chances.sum()


@pytest.mark.parametrize("approximate", [False, True])
@pytest.mark.parametrize("params", NULLS, ids=str)
def test_pvalues_of_events_match_enumeration(params, approximate):
    a, b = np.array([0.0, 0.1, 0.2, 0.2, 0.7]), np.array([0.3, 0.7, 0.8, 0.9])
    (x, in_first), permuted = pooled(a, b), "null" in params
    p = 0.75 if "exposure" in params else 5 / 9 if permuted else 0.5
    grams = [literal.approximation_kernel(GAUSSIAN, x, 0.25), np.ones((9, 9))]
    grams.append(2.0 * ((x < 0.5)[:, None] == (x < 0.5)))
    kernels = [Gaussian(bandwidths=0.25), HaarNested(n_levels=1)]
    params = params | {"window": (0, 1), "n_resamples": 99_999, "approximate": approximate}
    result = run(a, b, kernels=kernels, **params)
    for gram, pvalue in zip(grams, result.members["pvalue"], strict=True):
        gram = literal.u_centred(gram) if permuted else gram
        assert_rate(pvalue, enumerated_pvalue(gram, in_first, p, permuted), 100_000)
    assert run(a, b, kernels=kernels[0], **params).pvalue == result.members["pvalue"][0]


@pytest.mark.parametrize("n_first", [3, 4])
def test_pvalue_of_trials_matches_enumeration(rng, n_first):
    trials = [rng.random(4) ** (2 if i < n_first else 1) for i in range(7)] + [[]]
    gram = by_trial(literal.approximation_kernel(GAUSSIAN, np.concatenate(trials), 0.2), trials)
    expected = enumerated_pvalue(literal.u_centred(gram), np.arange(8) < n_first, n_first / 8, True)
    a, b = Trials(trials[:n_first]), Trials(trials[n_first:])
    result = run(a, b, kernels=Gaussian(bandwidths=0.2), n_resamples=99_999)
    assert_rate(result.pvalue, expected, 100_000)


def test_overall_pvalue_matches_enumeration():
    a, b = np.array([0.05, 0.1, 0.17, 0.3, 0.62]), np.array([0.4, 0.55, 0.81, 0.93])
    (x, in_first), bandwidths, weights = pooled(a, b), [0.08, 0.5], np.array([0.37, 0.63])
    labellings = [in_first, *product([False, True], repeat=9)]
    grams = [literal.approximation_kernel(GAUSSIAN, x, h) for h in bandwidths]
    values = np.array([[literal.pair_sum(g, labels) for labels in labellings] for g in grams])
    pvalues = (values[:, None, 1:] >= values[:, :, None] - 1e-9).mean(axis=2)
    scores = (pvalues / weights[:, None]).min(axis=0)
    family = Gaussian(bandwidths=bandwidths, weights=weights)
    result = run(a, b, kernels=family, n_resamples=399_999)
    # Estimated ranks may put one pair of mirror labellings on the other side of the data.
    assert result.pvalue == pytest.approx(np.mean(scores[1:] <= scores[0]), abs=2 / 512 + 0.002)


@st.composite
def samples(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    dimension, digits = draw(st.integers(1, 3)), draw(st.sampled_from([1, 2, 12]))
    sizes = draw(st.integers(2, 200)), draw(st.integers(2, 200))
    return tuple(rng.random((n, dimension)).round(digits) for n in sizes)


@given(samples(), st.sampled_from(NULLS))
def test_row_order_and_the_way_of_calling_do_not_matter(pair, params):
    X, in_first = pooled(*pair)
    order = np.random.default_rng(0).permutation(len(X))
    test = TwoSampleTest(n_resamples=199, random_state=0, **params)
    test.fit(X[order], np.where(in_first, "control", "treated")[order])
    assert_identical(test.test(), run(*pair, **params))
    assert test.classes_.tolist() == ["control", "treated"]
    assert test.n_events_ == tuple(map(len, pair))


@given(samples(), st.sampled_from(["equal", "proportional"]))
def test_order_of_trials_does_not_matter(pair, null):
    a, b = (np.array_split(sample, 6) for sample in pair)
    shuffled = Trials([trial[::-1] for pair in zip(b, a[::-1], strict=True) for trial in pair])
    test = TwoSampleTest(null=null, n_resamples=199, random_state=0).fit(shuffled, [1, 0] * 6)
    assert_identical(test.test(), run(Trials(a), Trials(b), null=null))


@given(samples(), st.sampled_from(NULLS))
def test_swapping_the_samples_does_not_matter(pair, params):
    swapped = {key: value[::-1] if key == "exposure" else value for key, value in params.items()}
    assert run(*pair, **params).pvalue == run(*pair[::-1], **swapped).pvalue


@given(samples(), st.sampled_from([1e-9, 1e-3, 1000, 3.7e8]), st.sampled_from([0, -5, 1e6]))
def test_units_and_offsets_do_not_matter(pair, unit, offset):
    units = unit * 60.0 ** np.arange(pair[0].shape[1])  # another on each axis
    original, moved = run(*pair), run(*((sample + offset) * units for sample in pair))
    assert moved.pvalue == original.pvalue
    np.testing.assert_array_equal(moved.members["pvalue"], original.members["pvalue"])


@pytest.mark.parametrize("params", NULLS, ids=str)
def test_units_do_not_matter_when_events_are_merged(rng, params):
    a, b = rng.integers(10**6, size=(2, 150_000))
    seconds = run(a / 1000 + 1.7e9, b / 1000 + 1.7e9, **params)
    assert seconds.pvalue == run(a, b, **params).pvalue


@pytest.mark.parametrize("params", NULLS, ids=str)
def test_a_weight_is_so_many_copies(rng, params):
    X, y, weights = rng.random((150, 2)), np.arange(150) % 2, rng.integers(4, size=150)
    test = TwoSampleTest(n_resamples=199, random_state=0, **params)
    weighted = test.fit(X, y, sample_weight=weights).test()
    assert_identical(weighted, test.fit(X.repeat(weights, axis=0), y.repeat(weights)).test())


def test_exposure_sets_the_rates_compared(rng):
    a, b = rng.random(100), rng.random(300)
    assert run(a, b).reject
    assert run(a, b, exposure=(3, 1)).reject
    assert run(a, b, exposure=(10, 30)).members["pvalue"][-1] == 1
    as_trials = run(Trials(np.split(a, 2)), Trials(np.split(b, 6)), resample="events")
    assert_identical(as_trials, run(a, b, exposure=(2, 6)))


def test_families_share_the_level_equally(rng):
    weights = run(*rng.random((2, 30)), kernels=["haar-nested", "total", "auto"]).members["weight"]
    np.testing.assert_allclose([weights[:8].sum(), weights[8], weights[9:].sum()], 1 / 3)


@pytest.mark.parametrize("dimension", [1, 2])
@pytest.mark.parametrize("kernels", ["auto", "gaussian", "haar-threshold"])
def test_one_empty_sample_is_evidence(rng, kernels, dimension):
    events = rng.random((90, dimension))
    assert run(events, [], kernels=kernels).reject
    assert run([], events, kernels=kernels).reject
    assert run(Trials(np.split(events, 9)), Trials([[]] * 9), kernels=kernels).reject


@pytest.mark.parametrize("approximate", [True, False])
@pytest.mark.parametrize("null", ["equal", "proportional"])
@pytest.mark.parametrize("kernels", ["auto", *sorted(set(BY_NAME) - {"total"})])
def test_degenerate_data_give_no_evidence(rng, kernels, null, approximate):
    x, params = rng.random(80), {"kernels": kernels, "null": null, "approximate": approximate}
    flat = np.column_stack([x, np.full(80, 3.0)])
    assert run(np.ones(70), np.ones(70), **params).pvalue == 1
    # Identical samples give the least statistic of any positive definite kernel; this one is not.
    least = 0.5 if kernels == "epanechnikov" else 1
    assert run(x, x, **params).pvalue >= least
    assert run(flat, flat, **params).pvalue >= least
    assert run([0.2], [0.7], **params).pvalue > 0.3
    assert run(Trials([x] * 5), Trials([x] * 4), **params).pvalue == 1


@pytest.mark.parametrize("kernels", ["auto", *BY_NAME])
def test_too_few_events_say_so(kernels):
    for a, b in [([], []), ([1], []), (Trials([[]] * 5), Trials([[]] * 5))]:
        result = run(a, b, kernels=kernels)
        assert result.pvalue == 1
        assert "no pair of events" in str(result)


def test_one_event_has_no_shape():
    assert "two events or more" in run([1], [2, 3, 4, 5], null="proportional").notes[0]
    with pytest.raises(ValueError, match="no events"):
        run([], [1, 2], null="proportional")


@pytest.mark.parametrize("as_trials", [False, True])
def test_very_different_totals_do_not_leak_into_the_shape(rng, as_trials):
    """Both samples repeat the same places, so the exact statistics follow from small matrices."""
    places, counts = np.sort(rng.random(300)), rng.poisson(1500, (8, 300))
    counts[4:] //= 50
    trials = [places.repeat(row) for row in counts]
    a, b = (
        Trials(part) if as_trials else np.concatenate(part) for part in (trials[:4], trials[4:])
    )
    quick, plain = (run(a, b, approximate=flag, n_resamples=999).members for flag in (True, False))
    for h, one, other in zip(
        plain["scale"][:-1], quick["statistic"], plain["statistic"], strict=False
    ):
        gram = literal.u_centred(literal.approximation_kernel(GAUSSIAN, places, h))
        assert abs(one - other) < 0.02 * literal.null_deviation(gram) * counts.sum() / 300


def test_ties_survive_an_offset():
    a, b = np.array([0.1, 0.3, 0.4, 0.8]), np.array([0.2, 0.5, 0.7])
    moved = run(a + 1e6, b + 1e6, n_resamples=999).members["pvalue"]
    np.testing.assert_array_equal(moved, run(a, b, n_resamples=999).members["pvalue"])


@pytest.mark.parametrize("approximate", [False, True])
def test_statistics_that_cancel_to_zero_are_ties(approximate):
    """With one event in a sample a centred statistic is zero, and so it is in most draws here."""
    for seed in range(20):
        x = np.random.default_rng(seed).random((5, 6))
        members = run(x[:1], x[1:], exposure=(1, 9), approximate=approximate).members
        assert (members["pvalue"][:-1] > 0.8).all()
