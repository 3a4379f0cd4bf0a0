"""Running several kernel families on one pool, under one null."""

from dataclasses import dataclass, replace
from typing import Any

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
_REFINING_SECONDS = 10.0
_REFINING_SITES = 200_000
_ROUGH = (
    "Statistics far above their null range are right to about three digits, because more "
    "would take too long. The p-values are not affected."
)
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
    kinds = [(part.form.refinement, part.is_studentised) for part in stack.parts]
    del stack  # make room for the closer look
    calibration = calibrate(values, weights, rounding)

    statistics, factors, notes, rows = [], [], set(), slice(0, 0)
    for family, accuracy, (step, is_ratio) in zip(families, accuracies, kinds, strict=True):
        rows = slice(rows.stop, rows.stop + len(family.names))
        observed = values[rows, 0]
        if step is not None:
            noise = 100 * rounding.precision[rows] * rounding.magnitude[rows]
            deviations = np.maximum(values[rows, 1:].std(axis=1), noise + 1e-300)
            if (abs(observed) > _FAR_OUT * deviations).any():
                finer = _finer_pool(pool, merged, family)
                observed, settled = _refined(
                    family, finer, null, accuracy, step, observed, deviations
                )
                notes |= set() if settled else {_ROUGH}
        # The paper's signs are twice those of PairSum.
        factors.append(1.0 if is_ratio else 4 * family.normalisation)
        statistics.append(observed * factors[-1])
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


def _build(family: Members, pool: Pool, null: TwoSampleNull, accuracy: Accuracy) -> PairSum:
    return null.statistic(family.evaluate(pool.sites, accuracy), pool, family.shape_only)


def _merged(pool: Pool, families: list[Members], is_fast: bool, fineness: float = 1) -> Pool:
    """Merge the sites that no family needs to tell apart, if that saves much."""
    sites = pool.sites
    allowed = all(family.cells or (family.resolution and is_fast) for family in families)
    if len(sites) <= _MERGE_SITES or not allowed:
        return pool
    columns: list[Any] = [family.cells(sites.points) for family in families if family.cells]
    if sides := [family.resolution(sites.points) for family in families if family.resolution]:
        # The phase keeps gridded events off the edges.
        columns.append(np.floor(sites.offsets() * (fineness / np.min(sides, axis=0)) + 1 / np.pi))
    labels = np.hstack(columns)
    if pool.sites.points.shape[1] == 1:  # the sites are sorted, so a cell is a run of them
        cell = np.concatenate([[0], np.cumsum((labels[1:] != labels[:-1]).any(axis=1))])
    else:
        cell = distinct_rows(labels)[0]
    return pool.merge(cell) if cell.max() < len(pool.sites) / 4 else pool


def _finer_pool(pool: Pool, merged: Pool, family: Members) -> Pool:
    """Return the events unmerged, or if they are too many, merged as little as can be afforded."""
    if len(merged.sites) < _REFINING_SITES < len(pool.sites) / 4:
        fineness = (_REFINING_SITES / len(merged.sites)) ** (1 / pool.sites.points.shape[1])
        return _merged(pool, [family], True, fineness)
    return pool


def _refined(
    family: Members,
    pool: Pool,
    null: TwoSampleNull,
    accuracy: Accuracy,
    step: float,
    observed: Floats,
    deviations: Floats,
) -> tuple[Floats, bool]:
    """Return the data's statistics more closely, and whether within 1% of a null deviation.

    The fast path's error is a small part of a statistic, which for a statistic far out in the
    tail is a large part of a null deviation.
    """
    accuracy = replace(
        accuracy, n_draws=1, max_seconds=_REFINING_SECONDS, max_bytes=0, refining=True
    )
    excess = abs(observed) / deviations
    if family.scale is not None:  # what a narrow kernel sees, a wider one's error sees too
        narrow_first = np.argsort(np.log(family.scale).sum(axis=1))
        excess[narrow_first] = np.maximum.accumulate(excess[narrow_first])
    tightening, steps = np.ones(len(observed)), np.clip(1 / (1 + excess), step, 0.2)
    while tightening.min() > 1e-12:
        tightening = tightening * steps
        try:
            part = _build(family, pool, null, replace(accuracy, tightening=tightening))
        except TooLargeError:
            return observed, False
        previous, observed = observed, part(null.observed(pool)[:, None])[:, 0]
        # The change measures the previous error, and the new one is about a step smaller.
        unsettled = 2 * steps * abs(observed - previous) > 0.01 * deviations
        if part.form.refinement is None or not unsettled.any():
            break
        steps = np.where(unsettled, max(step, 0.01), 0.5)
        del part
    return observed, True
