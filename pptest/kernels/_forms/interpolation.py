"""Polynomial interpolation on Gauss-Legendre nodes, and how many nodes a kernel needs."""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from pptest._typing import Floats, Ints
from pptest.kernels._profiles import Profile

MAX_NODES = 48  # along one axis of a box
_QUADRATURE = 80
_WIDTHS_PER_OCTAVE = 6
_NARROWEST, _WIDEST = -40, 7  # octaves from the bandwidth


def nodes_needed(profile: Profile, widths: Floats, tolerance: float) -> Floats:
    """Return the nodes that interpolate the profile over each width; infinity if too many.

    Widths are in bandwidths. The error is relative, in mean square.
    """
    octaves = np.clip(np.log2(np.maximum(widths, 1e-300)), _NARROWEST, _WIDEST)
    # The offset keeps round widths off the steps, where rounding would pick the side.
    steps = np.ceil(octaves * _WIDTHS_PER_OCTAVE - 0.01).astype(int)
    distinct, index = np.unique(steps, return_inverse=True)
    errors = np.array([_errors(profile, step) for step in distinct.tolist()])
    needed = (errors > tolerance).sum(axis=1).astype(float)
    needed[(needed > MAX_NODES) | (distinct == _WIDEST * _WIDTHS_PER_OCTAVE)] = np.inf
    return np.where(widths == 0, 1, np.maximum(needed, 1)[index].reshape(widths.shape))


def interpolate(points: Floats, low: Floats, high: Floats, shape: Ints) -> tuple[Floats, Floats]:
    """Lay a grid of nodes on a box.

    Returns the nodes, and ``(nodes, points)`` weights such that ``f(points)`` is close to
    ``f(nodes) @ weights`` for a smooth ``f``.
    """
    dimension = points.shape[1]
    nodes = np.empty((*shape, dimension))
    weights = np.ones((1, len(points)))
    for axis, n_nodes in enumerate(shape.tolist()):
        half = (high[axis] - low[axis]) / 2
        unit_nodes, barycentric = _nodes(n_nodes)
        along_axis = (-1,) + (1,) * (dimension - axis - 1)
        nodes[..., axis] = (low[axis] + half * (unit_nodes + 1)).reshape(along_axis)
        if n_nodes > 1:
            gaps = (points[:, axis] - low[axis]) / half - 1 - unit_nodes[:, None]
            gaps[gaps == 0] = 1e-100
            lagrange = barycentric[:, None] / gaps
            lagrange /= lagrange.sum(axis=0)
            weights = (weights[:, None] * lagrange).reshape(-1, len(points))
    return nodes.reshape(-1, dimension), weights


@cache
def _nodes(n_nodes: int) -> tuple[Floats, Floats]:
    nodes, weights = leggauss(n_nodes)
    return nodes, (-1.0) ** np.arange(n_nodes) * np.sqrt((1 - nodes**2) * weights)


@cache
def _legendre_transform() -> tuple[Floats, Floats]:
    """Return abscissae, and the matrix from values there to orthonormal coefficients."""
    x, weights = leggauss(_QUADRATURE)
    return x, (legvander(x, _QUADRATURE - 1) * np.sqrt(np.arange(_QUADRATURE) + 0.5)).T * weights


@cache
def _errors(profile: Profile, step: int) -> Floats:
    """Return the error of 0, 1, ... ``MAX_NODES`` polynomials, over all places of the kernel."""
    half = 2 ** (step / _WIDTHS_PER_OCTAVE) / 2
    x, transform = _legendre_transform()
    places = [np.linspace(0, half + min(profile.reach, 8), 48)]
    if profile.kink is not None:  # a narrow box would slip between the places above
        places.append(abs(profile.kink + np.linspace(-half, half, 31)))
    centres = np.sort(np.concatenate(places))
    energy = np.square(transform @ profile(half * x[:, None] - centres))
    tail = np.cumsum(np.trapezoid(energy, centres)[::-1])[::-1]
    errors: Floats = np.sqrt(tail[: MAX_NODES + 1] / tail[0])
    return errors
