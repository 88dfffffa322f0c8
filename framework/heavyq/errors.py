"""How heavyq says that a question has no answer, or that an answer is doubtful."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_trying = ContextVar("trying", default=False)


class HeavyqWarning(UserWarning):
    """A result is doubtful."""


class UnstableQueueError(ValueError):
    """The queue grows without bound, so it has no equilibrium to ask about."""


def warn(message: str) -> None:
    """Issue a `HeavyqWarning` that points at the user's line, not at the library's."""
    if is_trying():
        return
    inside = ("heavyq", "heavyq_validation", "functools", "dataclasses")
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in inside:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HeavyqWarning, stacklevel=level)


@contextmanager
def only_trying() -> Iterator[None]:
    """Hold back warnings about the points that a search tries. Ask about its answer afterwards."""
    token = _trying.set(True)
    try:
        yield
    finally:
        _trying.reset(token)


def is_trying() -> bool:
    return _trying.get()
