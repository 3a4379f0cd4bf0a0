"""The intensities of section 5 of Fromont, Laurent and Reynaud-Bouret, and other test data.

A density is a function ``(rng, n) -> n`` events; a scenario is ``rng -> (a, b)``.
"""

import csv
import os
from pathlib import Path

import numpy as np

from pptest import Trials
from pptest.kernels import Epanechnikov, Gaussian

BANDWIDTHS = (1 / 24, 1 / 16, 1 / 12, 1 / 8, 1 / 4, 1 / 2)
PAPER_TESTS = {
    "Ne": "haar-nested",
    "Th": "haar-threshold",
    "G": Gaussian(bandwidths=BANDWIDTHS),
    "E": Epanechnikov(bandwidths=BANDWIDTHS),
    "default": "auto",
}

_PLACES = np.array([0.1, 0.13, 0.15, 0.23, 0.25, 0.4, 0.44, 0.65, 0.76, 0.78, 0.81])
_JUMPS = np.array([4, -4, 3, -3, 5, -5, 2, 4, -4, 2, -3])
_HEIGHTS = np.array([4, 5, 3, 4, 5, 4.2, 2.1, 4.3, 3.1, 5.1, 4.2])
_WIDTHS = np.array([5, 5, 6, 10, 10, 30, 10, 10, 5, 8, 5]) / 1000


def uniform(rng, n):
    return rng.random(n)


def beta(rng, n):
    return rng.beta(2, 5, n)


def laplace(rate):
    return lambda rng, n: rng.laplace(0.5, 1 / rate, n)


def normal(rng, n):
    return rng.normal(0.5, 0.25, n)


def g1(a, epsilon):
    return _on_unit_interval(lambda x: 1 + epsilon * np.select([x < a, x < 2 * a], [1, -1]))


def g2(eta):
    return _on_unit_interval(lambda x: 1 + eta * (x[:, None] > _PLACES) @ _JUMPS)


def g3(epsilon):
    def density(x):
        bumps = (1 + abs(x[:, None] - _PLACES) / _WIDTHS) ** -4 @ _HEIGHTS
        return 1 - epsilon + epsilon * bumps / 0.284

    return _on_unit_interval(density)


def poisson(f, g, rates=(100, 100)):
    """Two Poisson processes with the densities ``f`` and ``g``."""
    return lambda rng: (f(rng, rng.poisson(rates[0])), g(rng, rng.poisson(rates[1])))


def fixed_sizes(f, sizes):
    return lambda rng: (f(rng, sizes[0]), f(rng, sizes[1]))


def renewal_trials(n_trials, rates, shape):
    """Stationary gamma-renewal trials: regular for ``shape`` over 1, bursty under it."""

    def trial(rng, rate):
        times = np.cumsum(rng.gamma(shape, 1 / (shape * rate), 8 * rate + 100)) - 2
        return times[(times >= 0) & (times <= 1)]

    return lambda rng: tuple(
        Trials([trial(rng, rate) for _ in range(n)], window=(0, 1))
        for n, rate in zip(n_trials, rates, strict=True)
    )


def random_halves(trials):
    def scenario(rng):
        order = rng.permutation(len(trials))
        return trials[order[: len(trials) // 2]], trials[order[len(trials) // 2 :]]

    return scenario


def fine_signal(background):
    """Uniform events, and 40 more of the first sample in one of 64 cells, none in the next."""

    def scenario(rng):
        a, b = poisson(uniform, uniform, (background, background))(rng)
        return np.concatenate([a, (20 + rng.random(40)) / 64]), b

    return scenario


def data_folder():
    """The folder of real recordings that ``PPTEST_DATA`` names, or None."""
    return Path(os.environ["PPTEST_DATA"]) if os.environ.get("PPTEST_DATA") else None


def cockroach(neuron, odour="citron"):
    with open(data_folder() / "cockroach" / f"e060817{odour}.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if int(row["neuron"]) == neuron]
    times, trials = [float(r["time"]) for r in rows], [int(r["trial"]) for r in rows]
    return Trials.from_table(times, trials, trials=range(1, 21), window=(0, 15))


def _on_unit_interval(density):
    edges = np.linspace(0, 1, 20_001)
    cumulative = np.concatenate([[0], np.cumsum(density((edges[1:] + edges[:-1]) / 2))])
    return lambda rng, n: np.interp(rng.random(n) * cumulative[-1], cumulative, edges)


NULLS = {"f1": uniform, "f2(2, 5)": beta, "f3(7)": laplace(7)}
ALTERNATIVES = {
    "g1(1/4, 0.7)": poisson(uniform, g1(1 / 4, 0.7)),
    "g1(1/4, 0.9)": poisson(uniform, g1(1 / 4, 0.9)),
    "g1(1/4, 1)": poisson(uniform, g1(1 / 4, 1)),
    "g1(1/8, 1)": poisson(uniform, g1(1 / 8, 1)),
    "g2(4)": poisson(uniform, g2(4)),
    "g2(8)": poisson(uniform, g2(8)),
    "g2(15)": poisson(uniform, g2(15)),
    "g3(0.5)": poisson(uniform, g3(0.5)),
    "g3(1)": poisson(uniform, g3(1)),
    "f3(7) against g4": poisson(laplace(7), normal),
    "f3(10) against g4": poisson(laplace(10), normal),
    "rate x 1.4": poisson(uniform, uniform, (100, 140)),
}
