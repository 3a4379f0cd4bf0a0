"""Holding BLAS to one thread.

A matrix product rounds differently on different numbers of threads. With BLAS held to one, and
the parallel work done across chunks of draws instead, every schedule gives the same bits.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


class _Hold:
    """The limit is process-wide, so the first fit to start sets it and the last lifts it."""

    lock = threading.Lock()
    holders = 0
    threads_before = 1
    undo = ExitStack()


@cache
def _blas() -> Any:
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def single_threaded_blas() -> Iterator[int]:
    """Hold BLAS to one thread, and yield the number that it was allowed before."""
    with _Hold.lock:
        if _Hold.holders == 0:
            _Hold.threads_before = min((lib["num_threads"] for lib in _blas().info()), default=1)
            _Hold.undo.enter_context(_blas().limit(limits=1))
        _Hold.holders += 1
    try:
        yield _Hold.threads_before
    finally:
        with _Hold.lock:
            _Hold.holders -= 1
            if _Hold.holders == 0:
                _Hold.undo.close()
