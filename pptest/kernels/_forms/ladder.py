"""The fast path for kernels with bandwidths.

From the narrowest bandwidth to the widest, each rung condenses the nodes of the rung before and
sums over the near pairs of what is left. Nothing here sees a label, so the level stays exact.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pptest._limits import ELEMENT_SECONDS, check_seconds, check_table
from pptest._typing import Floats, Ints
from pptest.events._pool import Sites
from pptest.kernels._forms.base import Accuracy, Form, Probes
from pptest.kernels._forms.condense import Level, Transfer
from pptest.kernels._forms.interpolation import nodes_needed
from pptest.kernels._forms.near_pairs import REMEDY, near_pairs
from pptest.kernels._forms.tiles import STORED_BYTES, TiledMatrix
from pptest.kernels._forms.tree import Tree
from pptest.kernels._profiles import ProductKernel, Profile, envelope

# Below this ratio of the centred kernel to the whole, float32 rounding would show.
_FLOAT32_RATIO = 2e-3
_FINEST_TOLERANCE = 1e-13


class LadderForm(Form):
    """One ladder for each set of bandwidths that are multiples of each other."""

    def __init__(
        self, profile: Profile, bandwidths: Floats, sites: Sites, accuracy: Accuracy
    ) -> None:
        check_table(
            3 * len(bandwidths) * len(sites),
            f"{len(bandwidths):,} bandwidths on {len(sites):,} distinct events",
            "Use fewer bandwidths.",
        )
        aspects = np.round(np.log(bandwidths / bandwidths[:, :1]), 9)
        ladder_of = np.unique(aspects, axis=0, return_inverse=True)[1].ravel()
        by_width = np.argsort(bandwidths[:, 0], kind="stable")
        self._ladders: list[tuple[Ints, _Ladder]] = []
        self.diagonal = np.empty((len(bandwidths), len(sites)))
        self.row_sums = np.empty_like(self.diagonal)
        for index in range(ladder_of.max() + 1):
            members = by_width[ladder_of[by_width] == index]
            share = len(members) / len(bandwidths)
            finest = bandwidths[members[0]]
            ladder, diagonal, row_sums = _accurate_ladder(
                profile,
                bandwidths[members, 0] / finest[0],
                Sites(sites.points / finest, sites.counts),
                replace(accuracy, max_seconds=accuracy.max_seconds * share),
                STORED_BYTES * share,
            )
            self.diagonal[members], self.row_sums[members] = diagonal, row_sums
            self._ladders.append((members, ladder))
        self.omitted_diagonal = self.diagonal == 0
        ladders = [ladder for _, ladder in self._ladders]
        self.dtype = np.result_type(*(ladder.dtype for ladder in ladders)).type
        self.refinement = 1e-3 if profile.kink is None else 0.1
        self.seconds = sum(ladder.seconds for ladder in ladders)
        self.seconds_per_call = sum(ladder.seconds_per_call for ladder in ladders)

    def quadratic(self, z: Floats) -> Floats:
        values = np.empty((len(self.diagonal), z.shape[1]))
        for members, ladder in self._ladders:
            weights = z if ladder.order is None else z[ladder.order]
            for member, (transfer, matrix) in zip(members, ladder.rungs, strict=True):
                weights = transfer.forward(weights)
                values[member] = matrix.quadratic(weights)
        return values


@dataclass(frozen=True, eq=False)
class _Ladder:
    order: Ints | None  # of the sites in the tree; None if they were in that order
    rungs: list[tuple[Transfer, TiledMatrix]]
    dtype: type[np.floating[Any]]
    least_norms: list[float]  # of each rung's kernel

    @property
    def seconds_per_call(self) -> float:
        return sum(matrix.seconds_per_call for _, matrix in self.rungs)

    @property
    def seconds(self) -> float:
        gather = 0 if self.order is None else len(self.order) * ELEMENT_SECONDS
        return gather + sum(transfer.seconds + matrix.seconds for transfer, matrix in self.rungs)

    def multiply(self, rung: int, v: Floats) -> Floats:
        """Return ``K @ v`` at the sites, for ``v`` already carried up to the rung's nodes."""
        product = self.rungs[rung][1].multiply(v)
        for transfer, _ in self.rungs[rung::-1]:
            product = transfer.backward(product)
        return product


def _accurate_ladder(
    profile: Profile, widths: Floats, sites: Sites, accuracy: Accuracy, room: float
) -> tuple[_Ladder, Floats, Floats]:
    """Build a ladder, measure it against exact columns of its kernels, and tighten until it holds.

    Returns it with its diagonals and row sums, ``(rungs, sites)``.
    """
    tolerances = np.full(len(widths), accuracy.tolerance)
    if accuracy.centred:  # centring leaves little of a kernel much wider than the data
        spread = np.ptp(sites.points, axis=0).max()
        tolerances *= np.clip(spread / widths / 3, 1e-6, 1) ** 2
    dtype: type[np.floating[Any]] = np.float64 if accuracy.refining else np.float32
    while True:
        tolerances = np.maximum(tolerances, _FINEST_TOLERANCE)
        tree = _tree(profile, sites.points, tolerances[0])
        counts = sites.counts[tree.order]
        ladder, diagonal = _build(profile, widths, tree, counts, tolerances, accuracy, dtype, room)
        seconds = ladder.seconds * accuracy.n_draws + 2 * ladder.seconds_per_call
        check_seconds(seconds, accuracy.max_seconds, "The sum over near pairs", REMEDY)
        row_sums, errors, ratio = _measure(ladder, tree.points, counts, diagonal, accuracy)
        failed = (errors > accuracy.tolerance) & (tolerances > _FINEST_TOLERANCE)
        if dtype == np.float32 and (ratio < _FLOAT32_RATIO or tolerances.min() < 1e-7):
            dtype = np.float64
        elif not failed.any():
            rank = np.argsort(tree.order)
            return ladder, diagonal[:, rank], row_sums[:, rank]
        factors = np.where(failed, accuracy.tolerance / np.maximum(errors, 1e-300) / 2, 1.0)
        # A rung inherits the errors of the narrower ones, though much reduced.
        inherited = np.minimum.accumulate(factors[::-1])[::-1] ** 0.25
        tolerances *= np.minimum(factors, inherited)


def _tree(profile: Profile, points: Floats, tolerance: float) -> Tree:
    """Split until a box needs so few nodes that smaller boxes would save nothing."""
    dimension = points.shape[1]
    widths = 2.0 ** np.arange(4, -12, -1)
    needed = nodes_needed(profile, widths, _axis_tolerance(tolerance, dimension))
    enough = widths[needed <= (16 if dimension == 1 else 7 if dimension == 2 else 4)]
    narrow = enough[0] * 1.001 if len(enough) else widths[-1]
    return Tree(points, lambda box: bool(box.max() <= narrow))


def _axis_tolerance(tolerance: float, dimension: int) -> float:
    """Share out the error between both arguments of the kernel, the axes, and the far pairs."""
    return float(tolerance / (3 * np.sqrt(dimension)))


def _build(
    profile: Profile,
    widths: Floats,
    tree: Tree,
    counts: Ints,
    tolerances: Floats,
    accuracy: Accuracy,
    dtype: type[np.floating[Any]],
    room: float,
) -> tuple[_Ladder, Floats]:
    level, rungs, diagonals, norms = Level.of_sites(tree, counts), [], [], []
    distances, bounds = envelope(profile)
    boxes = tree.high - tree.low
    for width, tolerance in zip(widths.tolist(), tolerances.tolist(), strict=True):
        shapes = nodes_needed(profile, boxes / width, _axis_tolerance(tolerance, boxes.shape[1]))
        radius = width * distances[min(np.count_nonzero(bounds > 4 * tolerance), len(bounds) - 1)]
        level, transfer = level.condense(shapes, radius, dtype)
        kernel = ProductKernel(profile, width)
        matrix, norm = near_pairs(kernel, level, tolerance / 2, accuracy, dtype, room)
        room -= matrix.stored_bytes
        rungs.append((transfer, matrix))
        norms.append(norm)
        diagonals.append(_diagonal(kernel, level))
    in_order = bool((tree.order[1:] > tree.order[:-1]).all())
    return _Ladder(None if in_order else tree.order, rungs, dtype, norms), np.array(diagonals)


def _diagonal(kernel: ProductKernel, level: Level) -> Floats:
    """Return what the rung counts between an event and itself, averaged over each cell."""
    parts = []
    for cell in level.cells:
        counts = level.counts_in(cell)
        if cell.moments is None:
            parts.append((counts > 1).astype(float))
        else:
            trace = np.vdot(kernel(cell.nodes, cell.nodes), cell.moments)
            parts.append(np.full(len(counts), trace / counts.sum()))
    return np.concatenate(parts)


def _measure(
    ladder: _Ladder, points: Floats, counts: Ints, diagonal: Floats, accuracy: Accuracy
) -> tuple[Floats, Floats, float]:
    """Return the row sums, each rung's relative error, and the least that centring leaves."""
    probes = Probes(counts)
    n_probes = 0 if accuracy.refining else len(probes.sites)
    v = np.zeros((len(counts), 1 + n_probes))
    v[:, 0] = counts
    v[probes.sites[:n_probes], 1 + np.arange(n_probes)] = 1
    row_sums, errors, ratio = np.empty(diagonal.shape), np.zeros(len(diagonal)), 1.0
    for rung, (transfer, matrix) in enumerate(ladder.rungs):
        v = transfer.forward(v)
        product = ladder.multiply(rung, v)
        row_sums[rung] = product[:, 0]
        if not n_probes:
            continue
        exact = matrix.kernel(points, points[probes.sites])
        norm, left = probes.norm(exact), 1.0
        if accuracy.centred and norm > 0:
            centred = probes.centre(exact, row_sums[rung] - diagonal[rung])
            left = float(np.clip(probes.norm(centred) / norm, 1e-10, 1))
        # The probes may have missed the few close pairs that carry a narrow kernel.
        norm = max(norm, ladder.least_norms[rung] / 2, 1e-300)
        errors[rung] = probes.norm(product[:, 1:] - exact) / norm / left
        ratio = min(ratio, left)
    return row_sums, errors, ratio
