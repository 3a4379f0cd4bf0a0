"""Running several kernel families on one pool, under one null."""

from dataclasses import dataclass, replace

import numpy as np

from pptest._limits import TooLargeError
from pptest._nulls import TwoSampleNull
from pptest._typing import Floats
from pptest.events._pool import Pool, distinct_rows
from pptest.kernels._base import Members
from pptest.kernels._forms.base import TOLERANCE, Accuracy
from pptest.kernels._statistics import PairSum
from pptest.resampling._calibration import Calibration, Rounding, calibrate
from pptest.resampling._runner import Runner

# Below this many sites the plain definition is the fastest.
_PLAIN_SITES = 64
# Past this many, nearby events are merged and drawn together.
_MERGE_SITES = 20_000
# A statistic this many null deviations out is worked out again, more closely, for the report.
_FAR_OUT = 3.0
_REFINING_SECONDS = 20.0
# Trials can vary less than Poisson events, so the same error would weigh more.
_TRIAL_TIGHTENING = 0.1
_PRECISION = {4: 1e-6, 8: 1e-11}  # by the bytes of a float


@dataclass(frozen=True, eq=False)
class Outcome:
    calibration: Calibration
    statistics: Floats  # (members,) of the data, in the paper's normalisation
    single_null: Floats | None  # the null draws of the member, if there is just one
    notes: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Stack:
    """The families' statistics as one, for the runner."""

    parts: list[PairSum]

    @property
    def n_members(self) -> int:
        return sum(len(part.magnitude) for part in self.parts)

    @property
    def seconds(self) -> float:
        return sum(part.seconds for part in self.parts)

    @property
    def seconds_per_call(self) -> float:
        return sum(part.form.seconds_per_call for part in self.parts)

    @property
    def rounding(self) -> Rounding:
        precisions = [_PRECISION[np.dtype(part.form.dtype).itemsize] for part in self.parts]
        magnitudes = [part.magnitude for part in self.parts]
        return Rounding(np.repeat(precisions, [*map(len, magnitudes)]), np.concatenate(magnitudes))

    def __call__(self, draws: Floats) -> Floats:
        return np.concatenate([part(draws) for part in self.parts])


def aggregate(
    families: list[Members],
    pool: Pool,
    null: TwoSampleNull,
    approximate: str | bool,
    runner: Runner,
) -> Outcome:
    """Evaluate all members on the data and the null draws, and calibrate them together."""
    weights = np.concatenate([family.weights for family in families])
    runner.check_size(len(weights))
    is_fast = len(pool.sites) > _PLAIN_SITES if approximate == "auto" else bool(approximate)
    tolerance = is_fast * TOLERANCE * (_TRIAL_TIGHTENING if null.resample == "trials" else 1)
    accuracies = [
        Accuracy(tolerance, null.centres(family.shape_only), runner.n_resamples, runner.max_seconds)
        for family in families
    ]
    merged = _merged(pool, families, is_fast)
    stack = _Stack([_build(f, merged, null, a) for f, a in zip(families, accuracies, strict=True)])
    values = runner.run(null.sampler(merged), stack, null.observed(merged))
    rounding = stack.rounding
    calibration = calibrate(values, weights, rounding)

    statistics, factors, notes, first = [], [], set(), 0
    for family, accuracy, part in zip(families, accuracies, stack.parts, strict=True):
        rows = slice(first, first + len(family.names))
        first = rows.stop
        observed = values[rows, 0]
        if part.form.refinement is not None:
            noise = 100 * rounding.precision[rows] * rounding.magnitude[rows]
            deviations = np.maximum(values[rows, 1:].std(axis=1), noise)
            if (abs(observed) > _FAR_OUT * deviations).any():
                observed, is_close = _refined(
                    family, pool, null, accuracy, part, observed, deviations
                )
                if not is_close:
                    notes.add(_ROUGH)
        # The paper's signs are twice those of PairSum.
        factor = 1.0 if part.is_studentised else 4 * family.normalisation
        factors.append(factor)
        statistics.append(observed * factor)
    single_null = values[0, 1:] * factors[0] if len(weights) == 1 else None
    return Outcome(calibration, np.concatenate(statistics), single_null, tuple(notes))


def untestable(families: list[Members], runner: Runner, reason: str) -> Outcome:
    """Return the outcome of data on which every statistic is zero under every draw."""
    weights = np.concatenate([family.weights for family in families])
    runner.check_size(len(weights))
    values, zeros = np.zeros((len(weights), runner.n_resamples + 1)), np.zeros(len(weights))
    single_null = values[0, 1:] if len(weights) == 1 else None
    return Outcome(
        calibrate(values, weights, Rounding(zeros, zeros)), zeros, single_null, (reason,)
    )


_ROUGH = (
    "Statistics far above their null range are given to about three digits, because more "
    "would take too long. The p-values are not affected."
)


def _build(family: Members, pool: Pool, null: TwoSampleNull, accuracy: Accuracy) -> PairSum:
    return null.statistic(family.evaluate(pool.sites, accuracy), pool, family.shape_only)


def _merged(pool: Pool, families: list[Members], is_fast: bool) -> Pool:
    """Merge the sites that no family needs to tell apart, if that saves much."""
    labellers = [f.cells for f in families if f.cells and (is_fast or f.merges_exactly)]
    if len(pool.sites) <= _MERGE_SITES or len(labellers) < len(families):
        return pool
    labels = np.hstack([cells(pool.sites.points) for cells in labellers])
    cell, first = distinct_rows(labels)
    if len(first) > len(pool.sites) / 4:
        return pool
    # Number the cells in the order of their sites, so that they stay sorted.
    return pool.merge(np.argsort(np.argsort(first))[cell])


def _refined(
    family: Members,
    pool: Pool,
    null: TwoSampleNull,
    accuracy: Accuracy,
    part: PairSum,
    observed: Floats,
    deviations: Floats,
) -> tuple[Floats, bool]:
    """Return the data's statistics to a hundredth of a null deviation, and whether that was reached.

    The fast path's error is a small part of a statistic, which for a statistic far out in the
    tail is a large part of a null deviation.
    """
    accuracy = replace(accuracy, n_draws=1, max_seconds=_REFINING_SECONDS, refining=True)
    step = part.form.refinement
    while step is not None and accuracy.tolerance > 1e-13:
        accuracy = replace(accuracy, tolerance=accuracy.tolerance * step)
        try:
            part = _build(family, pool, null, accuracy)
        except TooLargeError:
            return observed, False
        previous, observed = observed, part(null.observed(pool)[:, None])[:, 0]
        # The change measures the previous error, and the new one is about a step smaller.
        if (abs(observed - previous) * 3 * step <= 0.01 * deviations).all():
            break
        step = part.form.refinement
    return observed, True
