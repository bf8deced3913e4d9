"""What a run found in its input, so that a rerun on the same bytes need not read them again.

Reading gives each patient a key, or a reason to fail. A rerun takes those from here, and then
decides what to reuse by the same rule as the workers.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from mubpipe._patient import Failure
from mubpipe.pipeline._ledger import Ledger
from mubpipe.pipeline.config import Config
from mubpipe.pipeline.tasks import Mismatch, Reusable, Unusable
from mubpipe.results import PRIVATE, Fingerprint, Store, pack, unpack, versions

LAST_READING = f"{PRIVATE}/reading.json.gz"


class LastReading:
    def __init__(self, store: Store, config: Config, inputs: Sequence[Fingerprint]) -> None:
        self._store, self._config, self._inputs = store, config, inputs
        settings = {k: v for k, v in config.stored().items() if k not in ("out", "cluster")}
        #: All that the outcome of reading depends on.
        self._basis = {"config": settings, "inputs": list(inputs), "versions": versions()}

    def save(self, ledger: Ledger) -> None:
        # A web server's ETag is often made from the file's time and size alone.
        by_content = not any("etag" in e and e["path"].startswith("http") for e in self._inputs)
        if by_content and all(map(self._lasts, ledger.failures.values())):
            found = {
                "keys": [key for key in ledger.keys().values() if key],
                "failures": {each.patient_id: each.error for each in ledger.failures.values()},
                "warnings": list(ledger.warnings),
            }
            self._store.write(LAST_READING, pack({"basis": self._basis, **found}))
        else:
            self._store.remove(LAST_READING)

    def restore(self, ledger: Ledger, reusable: Mapping[str, Reusable]) -> bool:
        """Fill an empty ledger, if no patient needs work. Otherwise it is left empty."""
        found: dict[str, Any] = unpack(self._store.read(LAST_READING)) or {}
        if found.get("basis") != self._basis or not reusable.keys() >= set(found["keys"]):
            return False
        results = [reusable[key] for key in found["keys"]]
        cut_short = (each for each in results if each.entry.cut_at is not None)
        if not all(
            each.answers(self._config.settings_for(each.entry.patient_id)) for each in cut_short
        ):
            return False
        if not ledger.are_whole_parts(results):
            return False
        for stored in results:
            ledger.reuse(stored)
        for patient_id, error in found["failures"].items():
            ledger.fail(Failure(patient_id, error))
        for warning in found["warnings"]:
            ledger.warn(warning)
        return True

    def _lasts(self, failure: Failure) -> bool:
        """Whether the same bytes must fail in the same way."""
        # Of several files, one that could not be opened for a moment fails only its patients.
        alone = len(self._inputs) == 1
        return isinstance(failure, Mismatch) or (alone and isinstance(failure, Unusable))
