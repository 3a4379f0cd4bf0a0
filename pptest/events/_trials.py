"""Repeated recordings on one clock."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pptest._typing import Floats
from pptest.events._arrays import as_labels, as_points, column_names, common_dimension
from pptest.events._window import Window, WindowTuple


class Trials:
    """Repeated recordings of a process, on one clock.

    Tests resample whole trials when given ``Trials``, so events within a trial may depend on
    each other in any way. The rows of a ``Trials`` are its trials: ``len``, iteration and
    indexing count trials, and ``y`` in ``fit(X, y)`` has one label a trial.

    Parameters
    ----------
    list_of_arrays : iterable of array-like of shape (n,) or (n, d)
        The events of each trial. They are copied. A trial with no events counts.
    window : tuple, optional
        Where every trial was observed: ``(start, stop)``, several of those in one dimension,
        or one ``(low, high)`` for each dimension.

    Examples
    --------
    >>> from pptest import Trials
    >>> trials = Trials([[0.1, 0.4], [], [0.3]], window=(0, 1))
    >>> trials
    Trials(3 trials, 3 events, window=(0.0, 1.0))
    >>> trials[0]
    array([0.1, 0.4])
    >>> trials[1:].counts
    array([0, 1])
    """

    def __init__(self, list_of_arrays: Iterable[ArrayLike], window: ArrayLike | None = None):
        if not isinstance(list_of_arrays, Iterable) or isinstance(list_of_arrays, Mapping | str):
            raise TypeError(
                "Trials takes a list with one array of events for each trial; "
                f"got a {type(list_of_arrays).__name__}."
            )
        if column_names(list_of_arrays) is not None:
            raise TypeError("Trials takes a list of arrays. For a table, use Trials.from_table.")
        if window is None and isinstance(list_of_arrays, Trials):
            window = list_of_arrays.window
        given = list(list_of_arrays)
        if any(np.isscalar(trial) for trial in given):
            raise ValueError(
                "Trials takes a list with one array of events for each trial, not a list of "
                "events. Use Trials([events]) for one trial, or Trials.from_table for columns."
            )
        named = {tuple(names) for names in map(column_names, given) if names and len(names) > 1}
        if len(named) > 1:
            raise ValueError("The trials' columns differ. Give all the same, in the same order.")
        self._columns = list(named.pop()) if named else getattr(list_of_arrays, "_columns", None)
        trials = {f"trial {i}": as_points(trial, f"trial {i}") for i, trial in enumerate(given)}
        dimension = common_dimension(trials)
        shaped = [trial.reshape(-1, dimension) for trial in trials.values()]
        self._points = np.concatenate([np.empty((0, dimension)), *shaped])
        self._edges = np.cumsum([0, *map(len, shaped)])
        self._window = None if window is None else Window.parse(window, dimension)
        if self._window is not None:
            self._window.check_holds(self._points, "the trials")

    @classmethod
    def from_table(
        cls,
        times: ArrayLike,
        trial_ids: ArrayLike,
        trials: ArrayLike | None = None,
        window: ArrayLike | None = None,
    ) -> Self:
        """Build trials from two columns with a row an event.

        Parameters
        ----------
        times : array-like of shape (n,) or (n, d)
            The events.
        trial_ids : array-like of shape (n,)
            The trial of each event.
        trials : array-like, optional
            The ids of all trials, in the order wanted. A trial with no events has no row, so
            it is counted only if listed here. By default, the sorted ids in ``trial_ids``.
        window : tuple, optional
            As for ``Trials``.

        Examples
        --------
        >>> Trials.from_table([0.1, 0.3, 0.4], [1, 3, 1], trials=[1, 2, 3]).counts
        array([2, 0, 1])
        """
        points = as_points(times, "times")
        ids, index = as_labels(trial_ids, "trial_ids")
        if len(index) != len(points):
            raise ValueError(
                f"times has {len(points):,} rows and trial_ids has {len(index):,}. "
                "Give each event the id of its trial."
            )
        pieces = np.split(points[np.argsort(index, kind="stable")], np.cumsum(np.bincount(index)))
        by_id = dict(zip(ids.tolist(), pieces[:-1], strict=True))
        wanted = list(by_id) if trials is None else _listed_ids(trials, by_id)
        built = cls([by_id.get(trial, points[:0]) for trial in wanted], window)
        built._columns = column_names(times)
        return built

    @property
    def window(self) -> WindowTuple | None:
        """Where every trial was observed, or None if that was not stated."""
        return None if self._window is None else self._window.as_tuple()

    @property
    def counts(self) -> NDArray[np.intp]:
        """The number of events in each trial."""
        return np.diff(self._edges)

    @property
    def events(self) -> Floats:
        """A copy of all events, trial after trial, with shape ``(n,)`` or ``(n, d)``."""
        return self._copy(slice(None))

    def __len__(self) -> int:
        return len(self._edges) - 1

    def __iter__(self) -> Iterator[Floats]:
        return (self[i] for i in range(len(self)))

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> Floats: ...
    @overload
    def __getitem__(self, key: slice | list[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, key: Any) -> Floats | Self:
        """Return one trial's events, or ``Trials`` for a slice, indices or a mask."""
        if isinstance(key, int | np.integer):
            i = range(len(self))[key]
            return self._copy(slice(self._edges[i], self._edges[i + 1]))
        chosen = [self[i] for i in np.arange(len(self))[key]]
        # An empty selection has no trial to carry the dimension that a box window needs.
        keeps_window = bool(chosen) or self._points.shape[1] == 1
        selection = type(self)(chosen, self.window if keeps_window else None)
        selection._columns = self._columns
        return selection

    def __repr__(self) -> str:
        return f"Trials({len(self):,} trials, {len(self._points):,} events, window={self.window})"

    def _copy(self, rows: slice) -> Floats:
        return (self._points[rows, 0] if self._points.shape[1] == 1 else self._points[rows]).copy()


def _listed_ids(trials: ArrayLike, seen: Iterable[Any]) -> list[Any]:
    if np.ndim(trials) != 1:
        raise ValueError(
            f"trials must list the ids of all trials, such as range(1, 21); got {trials!r}."
        )
    ids, index = as_labels(trials, "trials")
    if len(ids) != len(index):
        raise ValueError("trials lists an id twice. List each trial once.")
    listed: list[Any] = ids[index].tolist()
    unlisted = sorted(set(seen) - set(listed))
    if unlisted:
        raise ValueError(
            f"trial_ids has {len(unlisted):,} id(s) that trials does not list, such as "
            f"{unlisted[0]!r}. List them, or remove their rows."
        )
    return listed
