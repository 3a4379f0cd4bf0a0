import pickle

import numpy as np
import pandas as pd
import pytest

from pptest import Trials


def test_rows_are_trials_and_empty_ones_count():
    trials = Trials([[0.4, 0.1], [], np.array([1])], window=(0, 1))
    assert len(trials) == 3
    assert [trial.tolist() for trial in trials] == [[0.4, 0.1], [], [1.0]]
    assert trials.events.tolist() == [0.4, 0.1, 1.0]
    assert trials[-1].tolist() == [1.0]
    for key in (slice(None, None, 2), [0, 2], np.array([True, False, True])):
        assert trials[key].counts.tolist() == [2, 1]
        assert trials[key].window == (0, 1)
    assert repr(pickle.loads(pickle.dumps(trials))) == repr(Trials(trials)) == repr(trials)
    with pytest.raises(IndexError):
        trials[3]


def test_trials_on_a_map():
    trials = Trials([[], [[1, 2], [3, 4]]], window=[(0, 5), (0, 9)])
    assert [trial.shape for trial in trials] == [(0, 2), (2, 2)]
    assert trials[:1].window == ((0, 5), (0, 9))
    assert len(trials[:0]) == 0


def test_shares_no_memory_with_the_caller():
    events = np.array([1.0, 2.0])
    trials = Trials([events])
    events[0] = trials[0][1] = trials.events[1] = 9
    assert trials[0].tolist() == [1, 2]


def test_from_table():
    table = pd.DataFrame({"time": [3, 1, 2], "trial": ["b", "a", "b"]}, index=[7, 5, 6])
    assert [t.tolist() for t in Trials.from_table(table.time, table.trial)] == [[1], [3, 2]]
    listed = Trials.from_table(table.time, table.trial, trials=["c", "b", "a"], window=(0, 3))
    assert listed.counts.tolist() == [0, 2, 1]
    assert Trials.from_table([], [], trials=range(2)).counts.tolist() == [0, 0]
    assert Trials.from_table([0.5], [2.0], trials=range(1, 3)).counts.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Trials([0.1, 0.2]), r"Trials\(\[events\]\)"),
        (lambda: Trials({"a": [1]}), "got a dict"),
        (lambda: Trials(pd.DataFrame({"time": [1]})), "from_table"),
        (lambda: Trials([[1], [np.nan]]), "trial 1 contains NaN"),
        (lambda: Trials([[1], [[1, 2]]]), "Mismatched dimensions: trial 0 has 1"),
        (lambda: Trials([[1, 7, 8]], window=(0, 5)), "2 of the 3 events"),
        (lambda: Trials.from_table([1, 2], [1]), "2 rows and trial_ids has 1"),
        (lambda: Trials.from_table([1, 2], [1, np.nan]), "missing labels"),
        (lambda: Trials.from_table([1, 2], [1, 5], trials=[1, 2]), "does not list, such as 5"),
        (lambda: Trials.from_table([1], [1], trials=[1, 1]), "twice"),
        (lambda: Trials.from_table([1], [1], trials=20), "list the ids"),
    ],
)
def test_errors_name_the_cause(build, message):
    with pytest.raises((TypeError, ValueError), match=message):
        build()
