"""Bandwidths from the pooled events, so that they follow the data's units."""

import numpy as np
from scipy.spatial.distance import pdist

from pptest._typing import Floats
from pptest.events._pool import Sites

_SAMPLE_SIZE = 256
_OCTAVES_BELOW = 5
# In one dimension, each of these numbers of events adds a narrower bandwidth. In more, the
# narrowest already divides a square into thousands of cells.
_FINER_FROM = (1_000, 16_000)
# In clustered data, go on narrowing while more than this share of the pairs is closer.
_CLOSE_PAIRS = 0.05
_MAX_OCTAVES_BELOW = 14
# Past this many sites the fit relies on merging events, which narrower bandwidths would prevent.
_MANY_SITES, _MAX_OCTAVES_FOR_MANY = 200_000, 7


def median_distance(points: Floats) -> float:
    """Return the median distance between distinct points, or 1 if there is just one."""
    return _median(_distances(points))


def axis_scales(points: Floats) -> Floats:
    """Return the median distance between the distinct values of each coordinate."""
    if points.shape[1] == 1:  # sites are distinct and sorted already
        return np.array([median_distance(points)])
    return np.array([median_distance(np.unique(column)[:, None]) for column in points.T])


def dyadic_bandwidths(sites: Sites, units: Floats) -> Floats:
    """Return ``(m, d)`` bandwidths that halve from twice the median distance, measured in units."""
    distances = _distances(sites.points / units)
    median = _median(distances)
    octaves = _OCTAVES_BELOW
    if len(distances):
        close = distances[int(_CLOSE_PAIRS * len(distances))]
        octaves = max(octaves, int(np.ceil(np.log2(median) - np.log2(close) - 0.01)))
    if len(units) == 1:
        octaves += int(np.searchsorted(_FINER_FROM, sites.counts.sum(), side="right"))
    limit = _MAX_OCTAVES_FOR_MANY if len(sites) > _MANY_SITES else _MAX_OCTAVES_BELOW
    exponents = np.arange(1, -min(octaves, limit) - 1, -1)
    return np.outer(median * 2.0**exponents, units)


def _distances(points: Floats) -> Floats:
    """Return the sorted positive distances among evenly spaced ranks of the sorted points."""
    if len(points) > _SAMPLE_SIZE:
        points = points[(2 * np.arange(_SAMPLE_SIZE) + 1) * len(points) // (2 * _SAMPLE_SIZE)]
    distances: Floats = np.sort(pdist(points, "chebyshev" if points.shape[1] == 1 else "euclidean"))
    return distances[np.searchsorted(distances, 0, side="right") :]


def _median(ascending: Floats) -> float:
    n = len(ascending)
    return float(ascending[(n - 1) // 2] + ascending[n // 2]) / 2 if n else 1.0
