"""run.json: what was run, on which input, and how far it got.

It describes the tables. So a run over complete results keeps its record in rerun.json, until it
begins to replace them.
"""

import hashlib
import platform
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from mubpipe._errors import InputError, MubpipeError
from mubpipe._files import file_system
from mubpipe._warnings import collecting_warnings
from mubpipe.results.store._publish import drop_snapshot, take_snapshot
from mubpipe.results.store._store import Store
from mubpipe.results.tables import FORMAT_VERSION

RERUN = "rerun.json"
_PACKAGES = ("mubpipe", "numpy", "numba", "scipy", "highspy", "pyarrow", "distributed")

Fingerprint = dict[str, Any]


def fingerprints(files: Iterable[str]) -> list[Fingerprint]:
    with ThreadPoolExecutor(8) as threads:
        return list(threads.map(_fingerprint, files))


def _fingerprint(url: str) -> Fingerprint:
    """The size and SHA-256, or an object store's own hash, which spares a download."""
    system, path = file_system(url)
    try:
        system.invalidate_cache(path)
        info = system.info(path)
        if etag := info.get("ETag") or info.get("etag"):
            return {"path": url, "size": info["size"], "etag": str(etag).strip('"')}
        with system.open(path, "rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise InputError(f"{url} cannot be read: {error.strerror or error}") from None
    return {"path": url, "size": info["size"], "sha256": digest.hexdigest()}


def differences(earlier: Any, now: Sequence[Fingerprint]) -> list[str]:
    """The paths that changed, appeared or went. A file that only moved is the same."""
    before = [each for each in earlier if isinstance(each, dict)] if type(earlier) is list else []

    def contents(prints: Iterable[Fingerprint]) -> set[str]:
        return {str(each.get("sha256") or each.get("etag")) for each in prints}

    if contents(before) == contents(now) and len(before) == len(now):
        by_path = {str(each.get("path")): each for each in before}
        return [each["path"] for each in now if by_path.get(each["path"], each) != each]
    old, new = ({str(each.get("path")): each for each in prints} for prints in (before, now))
    return sorted(path for path in old.keys() | new.keys() if old.get(path) != new.get(path))


def changed_inputs(recorded: Any, files: Iterable[str]) -> list[str]:
    """The paths in which `files` differ from the `inputs` of a run.json."""
    return differences(recorded, fingerprints(files))


def stamps(files: Iterable[str]) -> list[object]:
    """Values that change when the files do, and that cost no reading."""

    def stamp(url: str) -> object:
        system, path = file_system(url)
        system.invalidate_cache(path)
        with suppress(OSError):
            info = system.info(path)
            return [info.get(key) for key in ("size", "mtime", "ETag", "etag")]
        return None

    with ThreadPoolExecutor(8) as threads:
        return list(threads.map(stamp, files))


def latest_record(store: Store) -> dict[str, Any]:
    """That of the run that began last, whether or not the tables are its own."""
    # In this order, a record that moves between the two reads is not missed.
    rerun, record = store.read_json(RERUN), store.read_json("run.json")
    return rerun if rerun and record.get("state") == "complete" else record


@contextmanager
def recording(
    store: Store, fields: Mapping[str, Any], counts: Callable[[], dict[str, int]]
) -> Iterator[Callable[[], None]]:
    """The record says `running` while the block runs, and then how it ended.

    The block must call the function that it is given before it touches the tables.
    """
    began = time.monotonic()
    head = {"tool": "mubpipe", "format_version": FORMAT_VERSION, "state": "running"}
    head["started"] = _now()
    body = {**fields, "versions": versions()}
    earlier = store.read_json("run.json")
    file = RERUN if earlier.get("state") == "complete" else "run.json"

    def take_over() -> None:
        nonlocal file
        # A sweep's snapshot would not cover its folders, which another sweep replaces.
        if file == RERUN and not ("sweep" in earlier and "sweep" in fields):
            take_snapshot(store)
        store.write_json("run.json", head | body)
        file = "run.json"
        store.remove(RERUN)

    def end(state: str, **details: str) -> None:
        patients = counts()
        total = patients["optimal"] + patients["feasible"] + patients["failed"]
        ending = {
            "state": state,
            "finished": _now(),
            "seconds": round(time.monotonic() - began, 3),
            "patients": {"total": total, **patients},
        }
        with collecting_warnings() as log:
            warned = {"warnings": log.texts()}
        store.write_json(file, head | ending | details | body | warned)

    if file == RERUN:
        drop_snapshot(store)
    store.write_json(file, head | body)
    try:
        yield take_over
    except BaseException as error:
        # If this cannot be written either, `running` with no driver still reads as interrupted.
        with suppress(MubpipeError):
            if isinstance(error, Exception):
                store.clear_scratch()
                end("failed", error=str(error) or type(error).__name__)
            else:
                end("interrupted")
        raise
    end("complete")
    drop_snapshot(store)


def _now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    found = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[package] = metadata.version(package)
    return found
