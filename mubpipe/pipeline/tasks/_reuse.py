"""What a rerun need not do again: stored results, and searches saved part of the way."""

import base64
import dataclasses
import functools
import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from mubpipe._patient import Patient
from mubpipe._settings import Settings
from mubpipe.results import PRIVATE, PartEntry, ResultPart, Store, own_version, pack, unpack

SEARCHES = f"{PRIVATE}/searches"

#: A row of the table `prefixes`, without its patient.
PrefixRow = tuple[str, str, int, float, int, int]


def result_key(patient: Patient, settings: Settings) -> str:
    """Hashes of the settings and of the data: all that decides a result, but the time limit."""
    complete = not np.isnan(patient.values).any()
    relevant = _relevant(settings, settings.model_for(patient), patient.binary, complete)
    digest = hashlib.sha256()
    for name, value in vars(patient).items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "f":
            # A NaN has many bit patterns, which depend on the route by which it was read.
            content = np.fmax(value, -1).tobytes()
        elif isinstance(value, np.ndarray):
            content = value.astype(np.int32).tobytes()
        elif isinstance(value, Sequence) and not isinstance(value, str):
            content = _joined(value)
        else:
            content = json.dumps(value, sort_keys=True, default=dict).encode()
        digest.update(f"{name} {len(content)}".encode())
        digest.update(content)
    return f"{hashlib.sha256(relevant).hexdigest()[:16]}-{digest.hexdigest()[:32]}"


def key_differences(old: str, new: str) -> list[str]:
    halves = zip(("settings", "data"), old.split("-"), new.split("-"), strict=False)
    return [name for name, before, now in halves if before != now]


def _joined(labels: Sequence[Any]) -> bytes:
    """An unambiguous form that, for plain labels, is much quicker to make than JSON."""
    with suppress(TypeError):
        text = "\n".join(labels)
        if text.count("\n") < len(labels):
            return f"{len(labels)}\n{text}\n".encode()
    return json.dumps(list(labels)).encode()


@functools.lru_cache(maxsize=256)
def _relevant(settings: Settings, model: str, binary: bool, complete: bool) -> bytes:
    ignored = {"time_limit"}
    if binary:
        ignored |= {"threshold", "absent_below"}
    makes_unknowns = not binary and (
        settings.absent_below is not None or settings.min_depth > 1 or settings.call != "threshold"
    )
    if complete and not makes_unknowns:
        ignored.add("unknown")
    values = dataclasses.asdict(settings) | {"model": model}
    return json.dumps({key: values[key] for key in sorted(values.keys() - ignored)}).encode()


class Reusable(NamedTuple):
    part: str
    entry: PartEntry

    def answers(self, settings: Settings) -> bool:
        """Whether it is as good as a new attempt would be."""
        return self.entry.cut_at is None or settings.time_limit <= self.entry.cut_at


def index_parts(parts: Iterable[ResultPart]) -> dict[str, Reusable]:
    """The best stored result under each key, and of equals the last."""
    stored = [Reusable(part.name, entry) for part in parts for entry in part.entries]
    stored.sort(key=lambda each: math.inf if each.entry.cut_at is None else each.entry.cut_at)
    return {each.entry.key: each for each in stored}


class SavedSearch(NamedTuple):
    """The best tree and the open prefixes, with the tasks that led to them."""

    checkpoint: bytes | None = None
    prefixes: Sequence[PrefixRow] = ()


def search_file(key: str) -> str:
    return f"{SEARCHES}/{key}.json.gz"


def saved_keys(store: Store) -> frozenset[str]:
    return frozenset(name.partition(".")[0] for name in store.names(SEARCHES))


def save_search(store: Store, key: str, search: SavedSearch) -> None:
    checkpoint = base64.b64encode(search.checkpoint or b"").decode()
    store.write(search_file(key), pack(search._asdict() | {"checkpoint": checkpoint}))


def load_search(store: Store, key: str) -> SavedSearch:
    """The search starts afresh if its file is missing, damaged or another version's."""
    values = unpack(store.read(search_file(key)))
    if values is None or values["mubpipe"] != own_version() or not values["checkpoint"]:
        return SavedSearch()
    prefixes = [tuple(row) for row in values["prefixes"]]
    return SavedSearch(base64.b64decode(values["checkpoint"]), prefixes)
