"""One writer for each result folder, and the heartbeat from which `status` reads its progress.

A file lock settles it where the file system has them, and dies with its process. Elsewhere, and
between machines, the folder belongs to the driver whose heartbeat is still changing.
"""

import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from typing import Any, Self

import psutil

from mubpipe._errors import MubpipeError
from mubpipe.results.store._store import PRIVATE, Store, unique_name

logger = logging.getLogger("mubpipe")

HEARTBEAT = f"{PRIVATE}/driver.json"
_INTERVAL = 1.0
#: A driver on another machine that is silent for this many seconds is taken for dead.
_SILENCE = 20.0
_CLOCK_SKEW = 600.0


def is_alive(heartbeat: Mapping[str, Any]) -> bool:
    """Whether the driver that wrote this is still running, as far as can be told at once."""
    try:
        if heartbeat["host"] != socket.gethostname():
            return bool(time.time() - heartbeat["time"] < _SILENCE)
        process = psutil.Process(heartbeat["pid"])
        same = abs(process.create_time() - heartbeat["born"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except (KeyError, TypeError, ValueError, psutil.Error):
        return False


class FolderLock:
    """Holds a claimed folder while it is entered. `progress` goes out with each heartbeat."""

    def __init__(self, store: Store) -> None:
        self.progress: Mapping[str, Any] = {}
        self._store = store
        self._driver = {
            "token": unique_name(),
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "born": psutil.Process().create_time(),
        }
        self._new_holder: Mapping[str, Any] | None = None
        self._confirmed_at = 0.0
        self._released = threading.Event()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            locked = self._lock_file(stack)
            self._wait_until_free(self._store.read_json(HEARTBEAT), locked)
            self._store.clear_scratch()
            self._beat()
            if not locked:
                # Of two drivers that start together, the one that wrote last goes on.
                time.sleep(0.2)
                self._look_for_new_holder()
                self.check()
            self._store.guard = self.check
            stack.callback(setattr, self._store, "guard", lambda: None)
            thread = threading.Thread(target=self._keep_beating, daemon=True)
            thread.start()
            stack.callback(self._release, thread)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def check(self) -> None:
        """Stop if another driver has taken the folder, as it may when this one was suspended."""
        # By the wall clock, which also runs while the machine sleeps.
        if self._new_holder is None and abs(time.time() - self._confirmed_at) > _SILENCE / 4:
            self._look_for_new_holder()
        if self._new_holder is not None:
            raise self._in_use(self._new_holder) if self._new_holder else self._taken_over()

    def _lock_file(self, stack: ExitStack) -> bool:
        if not self._store.is_local or sys.platform == "win32":
            return False
        import fcntl

        file = stack.enter_context(open(self._store.path(f"{PRIVATE}/lock"), "a"))  # noqa: SIM115
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._in_use(self._store.read_json(HEARTBEAT)) from None
        except OSError:
            return False  # Some cluster file systems are mounted without locks.
        return True

    def _wait_until_free(self, other: Mapping[str, Any], locked: bool) -> None:
        if other.get("host") == self._driver["host"]:
            if not locked and is_alive(other):
                raise self._in_use(other)
            return
        if not isinstance(other.get("time"), float) or time.time() - other["time"] > _CLOCK_SKEW:
            return
        logger.info("Checking that the earlier run on %s has stopped.", other.get("host"))
        deadline = time.monotonic() + _SILENCE
        while time.monotonic() < deadline:
            time.sleep(_INTERVAL / 2)
            now = self._store.read_json(HEARTBEAT)
            if not now:
                return
            if now != other:
                raise self._in_use(now)

    def _in_use(self, other: Mapping[str, Any]) -> MubpipeError:
        who = f" (process {other['pid']} on {other.get('host')})" if "pid" in other else ""
        return MubpipeError(
            f"{self._store.url} is in use by another run{who}: wait for it, "
            "or give --out another folder"
        )

    def _taken_over(self) -> MubpipeError:
        return MubpipeError(
            f"{self._store.url} was deleted, or used by another run, while this one was at work"
        )

    def _beat(self) -> None:
        values = self._driver | {"time": time.time(), "progress": self.progress}
        self._store.write_json(HEARTBEAT, values)

    def _look_for_new_holder(self) -> None:
        """No heartbeat at all means that one has come and gone."""
        asked_at, holder = time.time(), self._store.read_json(HEARTBEAT)
        if holder.get("token") == self._driver["token"]:
            self._confirmed_at = asked_at
        else:
            self._new_holder = holder

    def _keep_beating(self) -> None:
        while self._new_holder is None and not self._released.wait(_INTERVAL):
            with suppress(MubpipeError):
                self._look_for_new_holder()
                if self._new_holder is None:
                    self._beat()

    def _release(self, thread: threading.Thread) -> None:
        self._released.set()
        thread.join()
        with suppress(MubpipeError):
            self._look_for_new_holder()
            self._store.clear_scratch()
            self._store.remove(HEARTBEAT)
