"""What a result folder holds of earlier runs: what is reused, why the rest is not, what is kept.

Results that leave the tables stay in the folder as spares, so that a mistaken rerun costs nothing
but its own time. Those that one run displaces form a set, and the number of sets is bounded.
"""

import logging
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from mubpipe._errors import InputError
from mubpipe._wording import counted, listed
from mubpipe.pipeline.config import Config
from mubpipe.pipeline.tasks import (
    SEARCHES,
    Reusable,
    index_parts,
    key_differences,
    saved_keys,
    search_file,
)
from mubpipe.results import (
    PARTS,
    PRIVATE,
    FolderLock,
    ResultPart,
    Store,
    keep_only,
    load_parts,
    open_results,
    own_version,
    published_parts,
)

logger = logging.getLogger("mubpipe")

#: The sets of spares, oldest first. Each lists names of parts and keys of saved searches.
_SPARES = f"{PRIVATE}/spares.json"
_MAX_SETS = 5
#: What the folder held when a forced run began. It goes once a run is published.
_DISTRUSTED = f"{PRIVATE}/distrusted.json"


class EarlierWork:
    """The folder as a run finds it. Making one writes nothing."""

    def __init__(self, store: Store, force: bool = False) -> None:
        self._store, self._force = store, force
        self.parts, self._damaged = load_parts(store)
        self._searches = saved_keys(store)
        self._sets = _spare_sets(store)
        self._distrusted = store.read_json(_DISTRUSTED)
        self._resumes_force = force and bool(self._distrusted)
        if force and not self._distrusted:
            self._distrusted = {"parts": [part.name for part in self.parts]} | self._checksums()

        #: The config of the last complete run, and its patients that have a tree.
        self._config: Mapping[str, Any] = {}
        self.published: dict[str, Reusable | None] = {}
        self._versions: dict[str, str] = {}
        with suppress(InputError):
            self._read_published()

    def _read_published(self) -> None:
        results = open_results(self._store.url, quiet=True)
        self._config = config if isinstance(config := results.run.get("config"), dict) else {}
        if results.is_sweep:
            return
        rows = results.table("summary", ["patient_id", "status"]).to_pylist()
        self.published = {row["patient_id"]: None for row in rows if row["status"] != "failed"}
        names = published_parts(self._store)
        for part in (each for each in self.parts if each.name in names):
            for entry in (each for each in part.entries if each.patient_id in self.published):
                self.published[entry.patient_id] = Reusable(part.name, entry)
                self._versions[entry.patient_id] = part.version

    def reusable(self) -> dict[str, Reusable]:
        """The results that may stand, by their key. Of two that are as good, the later counts."""
        old = set(self._distrusted.get("parts", ()))
        age = {name: at - len(self._sets) for at, names in enumerate(self._sets) for name in names}
        parts = [part for part in self.parts if part.version == own_version()]
        parts.sort(key=lambda part: (part.name not in old, age.get(part.name, 0)))
        return index_parts(part for part in parts if not (self._force and part.name in old))

    def searches(self) -> frozenset[str]:
        """The keys of the saved searches that may go on."""
        if not self._force:
            return self._searches
        now = self._checksums()
        return frozenset(key for key in now if now[key] != self._distrusted.get(key))

    def begin(self, config: Config) -> None:
        """Say at once what will not be reused, while stopping the run still saves time."""
        url = self._store.url
        if self._damaged:
            logger.warning(
                "%d stored partition(s) in %s were damaged, and are recomputed", self._damaged, url
            )
        spare = {name for names in self._sets for name in names}
        in_use = (part for part in self.parts if part.name not in spare)
        versions = Counter(part.version for part in in_use for _ in part.entries)
        for version in sorted(versions.keys() - {own_version()}):
            logger.warning(
                "%s has %s from mubpipe %s, and mubpipe %s recomputes what another version "
                "computed",
                *(url, counted(versions[version], "result"), version, own_version()),
            )
        if changes := self.config_changes(config):
            logger.info("Changed since the run that is stored in %s: %s.", url, changes)
        if self._resumes_force:
            logger.info("Going on with the forced run that did not finish.")
        elif self._force:
            self._store.write_json(_DISTRUSTED, self._distrusted)

    def config_changes(self, config: Config) -> str:
        old, new = self._config, config.stored()
        keys = (key for key in new if key in old and key not in ("out", "cluster"))
        return "; ".join(
            f"{key} was {_shown(old[key])}, and is now {_shown(new[key])}"
            for key in keys
            if old[key] != new[key]
        )

    def why_not_reused(self, patient_id: str, key: str, reusable: Collection[str]) -> str:
        if key in reusable:
            return "more time may improve the stored result"
        if patient_id not in self.published:
            return "no result is stored"
        if self._force:
            return "--force"
        if (stored := self.published[patient_id]) is None:
            return "what a rerun needs is missing or damaged"
        if self._versions[patient_id] != own_version():
            return f"mubpipe {self._versions[patient_id]} computed the stored result"
        return f"the {' and '.join(key_differences(stored.entry.key, key))} changed"

    def warn_of_changes(self, keys: Mapping[str, str | None]) -> None:
        """`keys` has each patient of the new tables, with None for those who failed."""
        dropped = [each for each in self.published if each not in keys]
        replaced = [
            each
            for each, old in self.published.items()
            if each in keys and (old is None or old.entry.key != keys[each])
        ]
        changes = [
            f"{verb} the results of {counted(len(ids), 'patient')} ({listed(ids, 3)})"
            for verb, ids in (("replaces", replaced), ("drops", dropped))
            if ids
        ]
        if changes:
            kept = all(self._versions.get(each) == own_version() for each in replaced + dropped)
            undo = ". That work is kept, and the earlier command would reuse it" * kept
            logger.warning("this run %s in %s%s", " and ".join(changes), self._store.url, undo)

    def keep(self, current: Sequence[ResultPart]) -> None:
        """Once the tables are made from `current`, free all but those and the spares."""
        entries = {entry.key: entry for part in current for entry in part.entries}
        sizes = {
            part.name: len(part.entries)
            for part in self.parts
            if any(entry.key not in entries for entry in part.entries)
        }
        sizes |= dict.fromkeys(self._searches - entries.keys(), 0)
        sets = [[name for name in names if name in sizes] for names in self._sets]
        sets.append(sorted(sizes.keys() - {name for names in sets for name in names}))
        sets = [names for names in sets if names]
        while len(sets) > _MAX_SETS:
            # A series of trials on single patients must not push out the whole cohort.
            largest = max(reversed(sets), key=lambda names: sum(map(sizes.__getitem__, names)))
            sets.remove(next(names for names in sets if names is not largest))
        self._store.write_json(_SPARES, {"sets": sets})
        self._store.remove(_DISTRUSTED)
        spare = {name for names in sets for name in names}
        parts = [*current, *(part for part in self.parts if part.name in spare)]
        cut_short = {key for key, entry in entries.items() if entry.cut_at is not None}
        _keep_only(self._store, parts, cut_short | (spare & self._searches))

    def free_spares(self) -> int:
        """How many results went. The work of a run that has yet to finish is no spare."""
        spare = {name for names in self._sets for name in names} - published_parts(self._store)
        kept = [part for part in self.parts if part.name not in spare]
        keys = {entry.key for part in kept for entry in part.entries}
        _keep_only(self._store, kept, self._searches - (spare - keys))
        self._store.remove(_SPARES)
        return len({entry.key for part in self.parts for entry in part.entries} - keys)

    def _checksums(self) -> dict[str, Any]:
        return {k: zlib.crc32(self._store.read(search_file(k)) or b"") for k in self._searches}


def clean_folder(url: str) -> int:
    """Free the spares of a result folder and of its sweep's folders, and count them."""
    store = Store(url)
    names = store.names("")
    if PRIVATE not in names:
        open_results(url, quiet=True)  # It has nothing to free, if it is a result folder at all.
        return 0
    store.claim()
    with FolderLock(store):
        inner = [f"{store.url}/{name}" for name in names if name.startswith("threshold_")]
        folders = [each for each in inner if Store(each).files(_SPARES)]
        return EarlierWork(store).free_spares() + sum(map(clean_folder, folders))


def _spare_sets(store: Store) -> list[list[str]]:
    try:
        return [list(map(str, names)) for names in store.read_json(_SPARES)["sets"]]
    except (KeyError, TypeError):
        return []


def _keep_only(store: Store, parts: Iterable[ResultPart], searches: Iterable[str]) -> None:
    keep_only(store, PARTS, (file for part in parts for file in part.files()))
    keep_only(store, SEARCHES, map(search_file, searches))


def _shown(value: object) -> str:
    if value is None or value == {} or value == []:
        return "not set"
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return repr(text if len(text) <= 120 else "..." + text[-120:])[1:-1]
