"""The fast path for kernels with bandwidths: choose a route, measure it, tighten until it holds.

Nothing here sees a label, so the level stays exact whatever the error.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from pptest._limits import check_table
from pptest._typing import Floats, Ints
from pptest.events._pool import Sites
from pptest.kernels._forms.base import Accuracy, Form, Probes, Rungs
from pptest.kernels._forms.grid import Line, Map, suits_line, suits_map
from pptest.kernels._forms.ladder import Ladder
from pptest.kernels._profiles import ProductKernel, Profile

_Route: TypeAlias = type[Ladder] | type[Line] | type[Map]

# Below this ratio of the centred kernel to the whole, float32 rounding would show.
_FLOAT32_RATIO = 2e-3
_FLOAT32_TOLERANCE = 1e-7
_FINEST_TOLERANCE = 1e-13


class FastForm(Form):
    """Bandwidths that are multiples of each other share their work."""

    is_exact = False

    def __init__(
        self, profile: Profile, bandwidths: Floats, sites: Sites, accuracy: Accuracy
    ) -> None:
        check_table(
            2 * len(bandwidths) * len(sites),
            f"{len(bandwidths):,} bandwidths on {len(sites):,} distinct events",
            "Use fewer bandwidths, or round the coordinates so that fewer are distinct.",
        )
        self.diagonal = np.empty((len(bandwidths), len(sites)))
        self.row_sums = np.empty_like(self.diagonal)
        self._parts: list[tuple[Ints, Rungs]] = []
        for members in _multiples(bandwidths):
            finest = bandwidths[members[0]]
            scaled = Sites(sites.points / finest, sites.counts)
            widths = bandwidths[members, 0] / finest[0]
            share = replace(accuracy, max_bytes=accuracy.max_bytes * len(members) / len(bandwidths))
            for route, rungs in _routes(profile, widths, scaled, share):
                self._add(route, members[rungs], profile, widths[rungs], scaled, share)
        self.omitted_diagonal = self.diagonal == 0
        parts = [part for _, part in self._parts]
        self.dtype = np.result_type(*(part.dtype for part in parts)).type
        self.seconds = sum(part.seconds for part in parts)
        self.seconds_per_call = sum(part.seconds_per_call for part in parts)

    def quadratic(self, z: Floats) -> Floats:
        values = np.empty((len(self.diagonal), z.shape[1]))
        for members, part in self._parts:
            values[members] = part.quadratic(z)
        return values

    def _add(
        self,
        route: _Route,
        members: Ints,
        profile: Profile,
        widths: Floats,
        sites: Sites,
        accuracy: Accuracy,
    ) -> None:
        tolerances = np.full(len(widths), accuracy.tolerance)
        if accuracy.tightening is not None:
            tolerances *= accuracy.tightening[members]
        if accuracy.centred:  # centring leaves little of a kernel much wider than the data
            tolerances *= np.clip(np.ptp(sites.points, axis=0).max() / widths / 3, 1e-6, 1) ** 2
        needs_float64 = accuracy.needs_float64 or accuracy.refining
        while True:
            tolerances = np.maximum(tolerances, _FINEST_TOLERANCE)
            needs_float64 = needs_float64 or tolerances.min() < _FLOAT32_TOLERANCE
            dtype = np.float64 if needs_float64 else np.float32
            part = route(profile, widths, sites, tolerances, dtype, accuracy)
            errors, ratio = self._measure(part, members, profile, widths, sites, accuracy)
            failed = (errors > accuracy.tolerance) & (tolerances > _FINEST_TOLERANCE)
            if ratio < _FLOAT32_RATIO and not needs_float64:
                needs_float64 = True
            elif not failed.any():
                self._parts.append((members, part))
                return
            factors = np.where(failed, accuracy.tolerance / np.maximum(errors, 1e-300) / 2, 1.0)
            # A rung inherits the errors of the narrower ones, though much reduced.
            inherited = np.minimum.accumulate(factors[::-1])[::-1] ** 0.25
            tolerances *= np.minimum(factors, inherited)

    def _measure(
        self,
        part: Rungs,
        members: Ints,
        profile: Profile,
        widths: Floats,
        sites: Sites,
        accuracy: Accuracy,
    ) -> tuple[Floats, float]:
        """Keep the diagonals and row sums, and compare with exact columns of the kernels.

        Returns each rung's relative error, and the least share of a kernel that centring leaves.
        """
        probes = Probes(sites.counts)
        errors, ratio = np.zeros(len(widths)), 1.0
        inspection = part.inspect(probes.sites[: 0 if accuracy.refining else None])
        for rung, (diagonal, row_sums, columns) in enumerate(inspection):
            self.diagonal[members[rung]], self.row_sums[members[rung]] = diagonal, row_sums
            if accuracy.refining:
                continue
            exact = ProductKernel(profile, widths[rung])(sites.points, sites.points[probes.sites])
            norm, left = probes.norm(exact), 1.0
            if accuracy.centred and norm > 0:
                centred = probes.centre(exact, row_sums - diagonal)
                left = float(np.clip(probes.norm(centred) / norm, 1e-10, 1))
            # The probes may have missed the few close pairs that carry a narrow kernel.
            norm = max(norm, part.least_norms[rung] / 2, 1e-290)
            errors[rung] = min(probes.norm(columns - exact), norm) / norm / left
            ratio = min(ratio, left)
        return errors, ratio


def _multiples(bandwidths: Floats) -> Iterator[Ints]:
    """Yield the sets of members whose bandwidths have one aspect, narrowest first."""
    sets: dict[bytes, list[int]] = {}
    aspects = np.round(np.log(bandwidths / bandwidths[:, :1]), 9) + 0.0
    for member in np.argsort(bandwidths[:, 0], kind="stable").tolist():
        sets.setdefault(aspects[member].tobytes(), []).append(member)
    return map(np.array, sets.values())


def _routes(
    profile: Profile, widths: Floats, sites: Sites, accuracy: Accuracy
) -> Iterator[tuple[_Route, slice]]:
    """Give the wide bandwidths to a grid where one suits them, and the rest to the ladder."""
    if suits_line(profile, widths[0], sites.points, accuracy.tolerance):
        yield Line, slice(None)
        return
    # With many events the ladder condenses them, and then its wide rungs cost next to nothing.
    all_or_none = len(sites) > 50_000 and not accuracy.refining
    for rung, width in enumerate(widths[:1] if all_or_none else widths):
        if suits_map(profile, width, sites.points, accuracy.tolerance):
            if rung > 0:
                yield Ladder, slice(0, rung)
            yield Map, slice(rung, None)
            return
    yield Ladder, slice(None)
