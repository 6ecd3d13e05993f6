"""Cooperative cancellation: long loops call `checkpoint`, and a job runner arms it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Event

from escengine._errors import Cancelled

_stop: ContextVar[Event | None] = ContextVar("stop", default=None)


def checkpoint() -> None:
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Cancelled


@contextmanager
def cancelled_by(stop: Event) -> Iterator[None]:
    token = _stop.set(stop)
    try:
        yield
    finally:
        _stop.reset(token)
