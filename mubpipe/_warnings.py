"""The warnings of one command, gathered so that run.json can keep them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_MAX_WARNINGS, _MAX_LENGTH = 1000, 2000
_current: ContextVar["WarningLog | None"] = ContextVar("warnings", default=None)


class WarningLog:
    """Each distinct warning once, in order of arrival, up to a limit."""

    def __init__(self) -> None:
        self._texts: dict[str, None] = {}
        self._left_out = 0

    def add(self, text: str) -> None:
        text = text if len(text) <= _MAX_LENGTH else text[:_MAX_LENGTH] + "..."
        if text in self._texts or len(self._texts) < _MAX_WARNINGS:
            self._texts[text] = None
        else:
            self._left_out += 1

    def texts(self) -> list[str]:
        rest = [f"{self._left_out:,} further warnings were not kept"] * bool(self._left_out)
        return [*self._texts, *rest]

    def filter(self, record: logging.LogRecord) -> bool:
        # A helper thread has no log of its own. A thread that has another is a different run.
        if record.levelno >= logging.WARNING and _current.get() in (None, self):
            self.add(record.getMessage())
        return True


@contextmanager
def collecting_warnings() -> Iterator[WarningLog]:
    """The log of what is warned of in this block, or in an enclosing one."""
    if (outer := _current.get()) is not None:
        yield outer
        return
    log, logger = WarningLog(), logging.getLogger("mubpipe")
    token = _current.set(log)
    # A handler would silence Python's own, which prints warnings where logging is not set up.
    logger.addFilter(log)
    try:
        yield log
    finally:
        logger.removeFilter(log)
        _current.reset(token)
