"""Smooth kernels on a line or a map that is not many bandwidths across.

Events are interpolated onto nodes in equal cells. Each bandwidth then takes one thin matrix product
for each axis, into the few eigenfunctions of its kernel, and a weighted sum of squares.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from pptest._limits import CALL_SECONDS, ELEMENT_SECONDS, MULTIPLY_ADD_SECONDS
from pptest._typing import Floats, Ints
from pptest.events._pool import Sites
from pptest.kernels._forms.base import Accuracy, Rungs, flushed
from pptest.kernels._forms.interpolation import (
    axis_tolerance,
    lagrange_weights,
    nodes_needed,
    unit_nodes,
)
from pptest.kernels._profiles import ProductKernel, Profile

_CELL_WIDTH = 4.0  # in bandwidths
_MAX_CELLS = 48  # along an axis
_MAX_LINE_NODES = 128  # past this, finding the eigenfunctions costs more than they save
_NEAR_PAIR_COST = 6  # the ladder's multiply-adds for a point, in nodes of a cell


def suits_line(profile: Profile, width: float, points: Floats, tolerance: float) -> bool:
    """Whether the line should beat the ladder, from this bandwidth upwards."""
    if points.shape[1] != 1 or profile.kink is not None:
        return False
    cover = _Cover.of(profile, width, points[:, 0], tolerance)
    return cover is not None and cover.size <= _MAX_LINE_NODES


def suits_map(profile: Profile, width: float, points: Floats, tolerance: float) -> bool:
    """Whether the map should beat the ladder, from this bandwidth upwards."""
    if points.shape[1] != 2 or profile.kink is not None or len(points) < 256:
        return False
    x, y = (_Cover.of(profile, width, values, tolerance) for values in points.T)
    if x is None or y is None:
        return False
    transforms = 0.65 * x.size * y.size * (x.size + y.size)
    n_points = min(len(points), 1.5 * x.size * y.size)
    return transforms <= _NEAR_PAIR_COST * max(x.n_nodes, y.n_nodes) ** 2 * n_points


@dataclass(frozen=True, eq=False)
class _Cover:
    """Equal cells that cover the values on one axis and skip their gaps."""

    starts: Floats
    length: float
    n_nodes: int

    @classmethod
    def of(cls, profile: Profile, width: float, values: Floats, tolerance: float) -> Self | None:
        """Return None if the cells would be too many."""
        ascending = np.sort(values)
        spread = float(ascending[-1] - ascending[0])
        # A little over, so that rounding never moves a gridded value to another cell.
        length = 1.0001 * min(_CELL_WIDTH * width, max(spread, 1e-9 * width))
        starts: list[float] = []
        first = 0
        while first < len(ascending):
            if len(starts) == _MAX_CELLS:
                return None
            starts.append(ascending[first])
            first = int(np.searchsorted(ascending, starts[-1] + length, side="right"))
        per_axis = axis_tolerance(profile, max(tolerance, 1e-12), 2)
        n_nodes = nodes_needed(profile, np.array([length / width]), per_axis)[0]
        return cls(np.array(starts), length, int(min(n_nodes, 32)))

    @property
    def size(self) -> int:
        return len(self.starts) * self.n_nodes


class _Axis:
    """The eigenfunctions of each bandwidth along one axis, each within the span before."""

    def __init__(
        self, profile: Profile, widths: Floats, values: Floats, tolerances: Floats
    ) -> None:
        cover = _Cover.of(profile, widths[0], values, tolerances[0])
        assert cover is not None, "the choice of route has checked this"
        self.n_cells, self.n_nodes, self.size = len(cover.starts), cover.n_nodes, cover.size
        self.cell: Ints = np.searchsorted(cover.starts, values, side="right") - 1
        self.sites_by_cell: list[Any] = _groups(self.cell, self.n_cells)
        if (np.diff(self.cell) >= 0).all():  # runs are read without a copy
            self.sites_by_cell = [slice(run[0], run[-1] + 1) for run in self.sites_by_cell]
        offsets = 2 * (values - cover.starts[self.cell]) / cover.length - 1
        nodes, quadrature = unit_nodes(cover.n_nodes)
        # (sites, nodes of a cell), scaled so that the nodes' coordinates are orthonormal.
        self.weights = lagrange_weights(offsets, cover.n_nodes).T / np.sqrt(quadrature)
        self.weights = np.ascontiguousarray(self.weights)
        root = np.tile(np.sqrt(quadrature), self.n_cells)
        places = (cover.starts[:, None] + cover.length * (nodes + 1) / 2).reshape(-1, 1)
        kernels = [root[:, None] * ProductKernel(profile, w)(places, places) * root for w in widths]
        allowed = [np.linalg.norm(k) * t / 4 for k, t in zip(kernels, tolerances, strict=True)]
        self.steps: list[Floats] = []  # (rank, rank before)
        self.bases: list[Floats] = []  # (rank, nodes)
        self.eigenvalues: list[Floats] = []
        for rung in range(len(widths)):
            later = np.vstack([k / a for k, a in zip(kernels, allowed[rung:], strict=True)])
            span = _leading_span(later, tolerances[rung:].min())
            eigenvalues, rotation = np.linalg.eigh(span @ kernels[0] @ span.T)
            step = rotation.T @ span
            kernels = [step @ kernel @ step.T for kernel in kernels[1:]]
            self.steps.append(step)
            self.bases.append(step @ self.bases[-1] if self.bases else step)
            self.eigenvalues.append(eigenvalues)

    def inspect(self, rung: int, probes: Ints) -> tuple[Floats, Floats]:
        """Return the diagonal of a rung's kernel along this axis, and its columns at probes."""
        basis = self.bases[rung].reshape(-1, self.n_cells, self.n_nodes)
        at_probes = np.einsum("rpn,pn->rp", basis[:, self.cell[probes]], self.weights[probes])
        scaled = basis.transpose(1, 2, 0) * self.eigenvalues[rung]
        with_itself, with_probes = scaled @ basis.transpose(1, 0, 2), scaled @ at_probes
        halfway, columns = np.empty(self.weights.shape), np.empty((len(self.cell), len(probes)))
        for cell, sites in enumerate(self.sites_by_cell):
            weights = self.weights[sites]
            halfway[sites], columns[sites] = (
                weights @ with_itself[cell],
                weights @ with_probes[cell],
            )
        diagonal = np.einsum("in,in->i", halfway, self.weights)
        return diagonal, columns


class Line(Rungs):
    """For sites in one dimension, which are sorted."""

    def __init__(
        self,
        profile: Profile,
        widths: Floats,
        sites: Sites,
        tolerances: Floats,
        dtype: type[np.floating[Any]],
        accuracy: Accuracy,
    ) -> None:
        self.dtype, self.least_norms, self._counts = dtype, np.zeros(len(widths)), sites.counts
        self._axis = axis = _Axis(profile, widths, sites.points[:, 0], tolerances)
        self._cells = [(run, flushed(axis.weights[run].T, dtype)) for run in axis.sites_by_cell]
        self._steps = [flushed(step, dtype) for step in axis.steps]
        self._eigenvalues = [flushed(values, dtype) for values in axis.eigenvalues]
        products = axis.weights.size + sum(step.size for step in axis.steps)
        self.seconds = products * MULTIPLY_ADD_SECONDS + len(sites) * ELEMENT_SECONDS
        self.seconds_per_call = (axis.n_cells + len(widths)) * CALL_SECONDS

    def quadratic(self, z: Floats) -> Floats:
        values = np.empty((len(self._steps), z.shape[1]))
        coefficients = self._at_nodes(z)
        for rung, step in enumerate(self._steps):
            coefficients = step @ coefficients
            values[rung] = self._eigenvalues[rung] @ np.square(coefficients)
        return values

    def inspect(self, probes: Ints) -> Iterator[tuple[Floats, Floats, Floats]]:
        axis, totals = self._axis, self._at_nodes(self._counts[:, None].astype(float))[:, 0]
        for rung, basis in enumerate(axis.bases):
            at_nodes = ((basis @ totals * axis.eigenvalues[rung]) @ basis).reshape(axis.n_cells, -1)
            diagonal, columns = axis.inspect(rung, probes)
            yield diagonal, np.einsum("in,in->i", axis.weights, at_nodes[axis.cell]), columns

    def _at_nodes(self, z: Floats) -> Floats:
        at_nodes = np.empty((len(self._cells), self._axis.n_nodes, z.shape[1]), dtype=z.dtype)
        for cell, (run, weights) in enumerate(self._cells):
            np.matmul(weights, z[run], out=at_nodes[cell])
        return at_nodes.reshape(-1, z.shape[1])


class Map(Rungs):
    """For sites in two dimensions."""

    def __init__(
        self,
        profile: Profile,
        widths: Floats,
        sites: Sites,
        tolerances: Floats,
        dtype: type[np.floating[Any]],
        accuracy: Accuracy,
    ) -> None:
        self.dtype, self.least_norms, self._counts = dtype, np.zeros(len(widths)), sites.counts
        self._x, self._y = x, y = [_Axis(profile, widths, v, tolerances) for v in sites.points.T]
        self._cells = _groups(x.cell * y.n_cells + y.cell, x.n_cells * y.n_cells)
        n_weights = len(sites) * x.n_nodes * y.n_nodes
        is_stored = n_weights * np.dtype(dtype).itemsize <= accuracy.max_bytes
        self._weights = [self._cell_weights(cell) for cell in self._cells] if is_stored else None
        self._steps = [
            (flushed(along_x, dtype), flushed(along_y, dtype), flushed(np.outer(b, a), dtype))
            for along_x, along_y, a, b in zip(
                x.steps, y.steps, x.eigenvalues, y.eigenvalues, strict=True
            )
        ]
        products = n_weights + sum(b.size * a.shape[1] + a.size * len(b) for a, b, _ in self._steps)
        self.seconds = products * MULTIPLY_ADD_SECONDS
        self.seconds += (len(sites) + x.size * y.size) * ELEMENT_SECONDS
        self.seconds_per_call = (2 * len(self._cells) + 4 * len(widths)) * CALL_SECONDS
        self.seconds_per_call += 0 if is_stored else 8 * n_weights * ELEMENT_SECONDS

    def quadratic(self, z: Floats) -> Floats:
        values = np.empty((len(self._steps), z.shape[1]))
        for rung, coefficients in enumerate(self._coefficients(z)):
            squares = np.square(coefficients).reshape(-1, z.shape[1])
            values[rung] = self._steps[rung][2].ravel() @ squares
        return values

    def inspect(self, probes: Ints) -> Iterator[tuple[Floats, Floats, Floats]]:
        x, y = self._x, self._y
        for rung, totals in enumerate(self._coefficients(self._counts[:, None].astype(float))):
            at_nodes = y.bases[rung].T @ (totals[..., 0] * self._steps[rung][2]) @ x.bases[rung]
            at_nodes = at_nodes.reshape(y.n_cells, y.n_nodes, x.n_cells, x.n_nodes)
            row_sums = np.empty(len(self._counts))
            for cell, sites in enumerate(self._cells):
                block = at_nodes[cell % y.n_cells, :, cell // y.n_cells]
                row_sums[sites] = np.einsum("in,in->i", y.weights[sites] @ block, x.weights[sites])
            (diagonal, columns), (factors, column_factors) = (
                a.inspect(rung, probes) for a in (x, y)
            )
            columns *= column_factors
            yield diagonal * factors, row_sums, columns

    def _cell_weights(self, sites: Ints) -> Floats:
        x, y = self._x, self._y
        weights = y.weights[sites].T[:, None] * x.weights[sites].T
        return flushed(weights.reshape(y.n_nodes * x.n_nodes, len(sites)), self.dtype)

    def _coefficients(self, z: Floats) -> Iterator[Floats]:
        """Yield the weights in each rung's eigenfunctions, ``(y rank, x rank, draws)``."""
        x, y, n_draws = self._x, self._y, z.shape[1]
        along_x, along_y, _ = self._steps[0]
        strip = np.empty((y.n_cells, y.n_nodes * x.n_nodes, n_draws), dtype=z.dtype)
        half_done = np.empty((len(along_y), x.n_cells, x.n_nodes * n_draws), dtype=z.dtype)
        for cell, sites in enumerate(self._cells):
            column, row = divmod(cell, y.n_cells)
            weights = self._cell_weights(sites) if self._weights is None else self._weights[cell]
            np.matmul(weights, z.take(sites, axis=0), out=strip[row])
            if row == y.n_cells - 1:
                np.matmul(along_y, strip.reshape(y.size, -1), out=half_done[:, column])
        coefficients = along_x @ half_done.reshape(len(along_y), x.size, n_draws)
        yield coefficients
        for along_x, along_y, _ in self._steps[1:]:
            coefficients = along_y @ coefficients.reshape(len(coefficients), -1)
            coefficients = along_x @ coefficients.reshape(len(along_y), -1, n_draws)
            yield coefficients


def _leading_span(matrix: Floats, tolerance: float) -> Floats:
    """Return orthonormal rows that leave out at most 1 of the matrix's Frobenius norm."""
    if tolerance > 1e-5:  # squaring the matrix is faster, and loses half the digits
        energies, vectors = np.linalg.eigh(matrix.T @ matrix)
        span: Floats = vectors.T[np.cumsum(energies) > 1]
    else:
        _, singular, rows = np.linalg.svd(np.linalg.qr(matrix, mode="r"))
        span = rows[np.cumsum(singular[::-1] ** 2)[::-1] > 1]
    return span


def _groups(labels: Ints, n_groups: int) -> list[Ints]:
    ends = np.cumsum(np.bincount(labels, minlength=n_groups))
    return np.split(np.argsort(labels, kind="stable"), ends[:-1])
