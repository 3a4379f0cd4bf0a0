"""The paper's formulas, written out with whole matrices and nothing from pptest."""

import numpy as np
from scipy.special import spherical_jn

PROFILES = {
    "Gaussian": lambda u: np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi),
    "Epanechnikov": lambda u: 0.75 * (1 - u**2) * (abs(u) <= 1),
    "Laplacian": lambda u: np.exp(-abs(u)) / 2,
    "Sinc": lambda u: np.sinc(u / np.pi) / np.pi,
    "Spline": lambda u: np.exp(-abs(u) / 2**0.5) * np.sin(abs(u) / 2**0.5 + np.pi / 4) / 2,
    "Pinsker": lambda u: 2 * (spherical_jn(0, abs(u)) + spherical_jn(2, abs(u))) / (3 * np.pi),
}


def approximation_kernel(profile, points, bandwidth):
    points = np.reshape(points, (len(points), -1))
    gram = 1.0
    for x, h in zip(points.T, np.broadcast_to(bandwidth, points.shape[1]), strict=True):
        gram = gram * profile((x[:, None] - x) / h) / h
    return gram


def off_diagonal(gram):
    return gram * (1 - np.eye(len(gram)))


def u_centred(gram):
    n, gram = len(gram), off_diagonal(gram)
    rows = gram.sum(axis=1)
    return off_diagonal(gram - (rows[:, None] + rows) / (n - 2) + rows.sum() / (n - 1) / (n - 2))


def pair_sum(gram, in_first, p=0.5):
    signs = 2 * (np.asarray(in_first) - p)
    return signs @ off_diagonal(gram) @ signs


def null_deviation(gram, p=0.5):
    """Exact for independent labels, and right to first order for permuted ones."""
    largest = abs(off_diagonal(gram)).max() or 1
    return 4 * p * (1 - p) * np.sqrt(2) * largest * np.linalg.norm(off_diagonal(gram) / largest)
