"""How heavyq says that a question has no answer, or that an answer is doubtful."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# During a search, the absolute error that it can put up with.
_trying: ContextVar[float | None] = ContextVar("trying", default=None)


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
def only_trying(harmless: float = 0.0) -> Iterator[None]:
    """Hold back warnings about the points that a search tries. Ask about its answer afterwards.

    A solver may skip work that would only mend an absolute error below `harmless`.
    """
    token = _trying.set(harmless)
    try:
        yield
    finally:
        _trying.reset(token)


def is_trying() -> bool:
    return _trying.get() is not None


def harmless_error() -> float:
    return _trying.get() or 0.0
