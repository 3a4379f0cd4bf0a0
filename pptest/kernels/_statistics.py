"""From a form to the two-sample statistic: the sum over i != j of ``K(x_i, x_j) e_i e_j``.

Here ``e = 1{marked} - p``, half of the paper's sign. A form gives the sum over all pairs. What is
left out (an event with itself, pairs within a trial) and what centring removes are cheap
corrections to it.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from pptest._limits import ELEMENT_SECONDS, MULTIPLY_ADD_SECONDS, check_table
from pptest._typing import Floats, Ints, Matrix
from pptest.events._pool import summing_matrix
from pptest.kernels._forms.base import Form
from pptest.resampling._calibration import Rounding
from pptest.resampling._samplers import exact_dtype

_PRECISION = {4: 1e-6, 8: 1e-11}  # of a statistic, by the bytes of its floats


class PairSum(ABC):
    """The statistics of one family, as a function of draws."""

    form: Form
    magnitude: Floats  # (members,) size of the terms that cancel
    seconds: float

    @abstractmethod
    def __call__(self, marked: Floats) -> Floats:
        """Map ``(units, draws)`` numbers of marked items to ``(members, draws)`` statistics."""


@dataclass(frozen=True, eq=False)
class Stack:
    """Several families' statistics as one, for the runner."""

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


class EventPairSum(PairSum):
    """For draws that mark each event with probability ``p``."""

    def __init__(self, form: Form, counts: Ints, p: float, *, centred: bool) -> None:
        self.form, self._p, self._n = form, p, float(counts.sum())
        self.seconds = form.seconds + len(counts) * ELEMENT_SECONDS
        self._add = None
        if form.groups is not None:
            self._add = summing_matrix(form.groups, exact_dtype(counts))
            counts = np.bincount(form.groups, counts).astype(np.int64)
        # One number broadcasts three times faster than a column.
        self._expected = (p * (counts if np.ptp(counts) else counts[:1]))[:, None].astype(
            form.dtype
        )
        self.magnitude = p * (1 - p) * (abs(form.diagonal) @ counts)
        self._is_centred, self._is_void = centred, centred and self._n < 4
        # U-centring subtracts m_i + m_j from each pair, with m_i = means_i - grand_mean.
        means = 0 * form.diagonal
        if centred and not self._is_void:
            means = (form.row_sums - form.diagonal) / (self._n - 2)
        self._grand_mean = (means @ counts)[:, None] / (2 * max(self._n - 1, 1))
        # A sign takes two values, so its square is linear in it: e^2 = (1 - 2p) e + p (1 - p).
        on_squares = form.diagonal - 2 * means
        self._constant = p * (1 - p) * (on_squares @ counts)[:, None]
        self._slopes = None if p == 0.5 else ((1 - 2 * p) * on_squares).astype(form.dtype)
        self._means = means.astype(form.dtype) if centred else None
        self.seconds += 4 * (centred + (p != 0.5)) * means.size * MULTIPLY_ADD_SECONDS

    def __call__(self, marked: Floats) -> Floats:
        if self._is_void:
            return np.zeros((len(self.magnitude), marked.shape[1]))
        if self._add is not None:
            marked = self._add @ marked
        z = (marked - self._expected).astype(self.form.dtype, copy=False)
        values: Floats = self.form.quadratic(z) - self._constant
        if self._slopes is not None:
            values -= self._slopes @ z
        if self._means is not None:
            p, total = self._p, marked.sum(axis=0).astype(float) - self._p * self._n
            squares = (1 - 2 * p) * total + p * (1 - p) * self._n
            values += 2 * (self._grand_mean * (total**2 - squares) - total * (self._means @ z))
        return values


class TrialPairSum(PairSum):
    """For draws that mark whole trials. The kernel of two trials sums that of their events.

    With ``shape_only``, each trial is first reduced to its residual from the pooled shape, scaled
    to its own count. With ``p=None`` the totals are free: ``p`` is each draw's share of the
    events, and the statistic is divided by the residuals' spread, which a higher rate inflates.
    """

    def __init__(self, form: Form, tally: Matrix, p: float | None, *, shape_only: bool) -> None:
        n_members, n_trials = form.diagonal.shape[0], tally.shape[1]
        check_table(4 * n_members * n_trials, "The trials by members", "Use fewer members.")
        self.form, self._p = form, p
        if form.groups is not None:
            tally = summing_matrix(form.groups, np.int64) @ tally
        tally = sparse.csc_array(tally, dtype=form.dtype)
        self._sizes = sizes = tally.sum(axis=0, dtype=float)
        step = max(2**22 // tally.shape[0], 1)
        self._within = np.hstack(
            [form.quadratic(tally[:, i : i + step].toarray("C")) for i in range(0, n_trials, step)]
        )
        between = _dense(form.row_sums @ tally) - self._within
        self._shape = _shape_terms(between, sizes) if shape_only else np.zeros_like(between)
        shape_sum = self._shape.sum(axis=1, keepdims=True)
        between -= self._shape * (sizes.sum() - sizes) + sizes * (shape_sum - self._shape)
        self._means = (between - between.sum(axis=1, keepdims=True) / (2 * n_trials - 2)) / (
            n_trials - 2
        )
        self.magnitude = abs(self._within).sum(axis=1) / 4
        if p is None:
            own = self._within.copy()
            if form.omitted_diagonal is not None:
                own += form.omitted_diagonal @ tally
            self._spread = np.maximum(own - 2 * sizes * self._shape, 0)
            self._least_spread = 1e-5 * abs(own).sum(axis=1, keepdims=True) / n_trials
            least = np.maximum(self._least_spread[:, 0], np.finfo(float).tiny)
            self.magnitude /= np.maximum(self._spread.sum(axis=1) / 4, least)
        is_dense = tally.nnz > tally.shape[0] * n_trials / 32
        self._tally = tally.toarray() if is_dense else tally.tocsr()
        self.seconds = form.seconds + (tally.nnz + tally.shape[0]) * ELEMENT_SECONDS
        self.seconds += 10 * n_members * n_trials * MULTIPLY_ADD_SECONDS

    def __call__(self, marked: Floats) -> Floats:
        p = self._sizes @ marked / self._sizes.sum() if self._p is None else self._p
        signs = marked.astype(float) - p
        squares = signs * signs
        values: Floats = np.empty((len(self.magnitude), signs.shape[1]))
        step = max(2**21 // self._tally.shape[0], 64 if self._tally.shape[0] < 2**18 else 8)
        for first in range(0, signs.shape[1], step):
            draws = slice(first, first + step)
            z = self._tally @ signs[:, draws].astype(self.form.dtype)
            values[:, draws] = self.form.quadratic(z)
        values -= self._within @ squares
        values -= 2 * (self._shape @ signs * (self._sizes @ signs))
        values += 2 * (self._shape * self._sizes) @ squares
        if self._p is None:
            spread = self._spread @ squares
            values /= np.where(spread > self._least_spread, spread, np.inf)
            return values
        # U-centring over trials; the signs add up to zero, which leaves this one term.
        values += 2 * self._means @ squares
        return values


def _shape_terms(between: Floats, sizes: Floats) -> Floats:
    """Return ``a`` such that ``a_s n_t + n_s a_t`` is what counts add to two trials' kernel."""
    n_events = sizes.sum()
    others, pairs = n_events - sizes, n_events**2 - sizes @ sizes
    mean_pair = between.sum(axis=1, keepdims=True) / max(pairs, 1)
    terms: Floats = between / np.maximum(others, 1) - sizes * mean_pair / 2
    return terms


def _dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix, dtype=float)
