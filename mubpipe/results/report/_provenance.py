"""What the pages say of the run. Folders are left out, as they may name people."""

import re
from typing import Any

from mubpipe._wording import quoted
from mubpipe.results.store import StoredResults

_SETTINGS = ("min_depth", "time_limit")
_PRESENCE_SETTINGS = (
    "absent_below", "call", "min_alt_count", "min_support", "unknown", "objective", "method", "ties"
)  # fmt: skip
_FOLDERS_OF_A_FILE = re.compile(r"[^\s'\"(]*/(?=[^\s/]+\.[A-Za-z])")


def provenance(
    results: StoredResults, patient_id: str | None = None, *, presence: bool = True
) -> dict[str, Any]:
    """A patient gets its own settings, and the warnings that name it.

    Without `presence`, the settings of that model are left out.
    """
    run = results.run
    config = run.get("config") or {}
    overrides = config.get("overrides") or {}
    config = config | {k: v for k, v in overrides.get(patient_id, {}).items() if v is not None}
    shown = (*(_PRESENCE_SETTINGS if presence else ()), *_SETTINGS)
    paths = [each["path"].replace("\\", "/").rpartition("/") for each in run.get("inputs") or ()]
    warnings = [str(text) for text in run.get("warnings") or ()]
    if patient_id is not None:
        names = f"patient {patient_id!r}", f"patient {quoted(patient_id)}"
        warnings = [text for text in warnings if any(name in text for name in names)]
    folders = sorted({folder for folder, _, _ in paths if folder}, key=len, reverse=True)

    def without_folders(text: str) -> str:
        for folder in folders:
            text = text.replace(f"{folder}/", "")
        return _FOLDERS_OF_A_FILE.sub("", text)

    return {
        "version": (run.get("versions") or {}).get("mubpipe"),
        "finished": str(run.get("finished") or "")[:16].replace("T", " "),
        "files": [name for _, _, name in paths],
        "settings": {key: config[key] for key in shown if config.get(key) is not None},
        "overrides": len(overrides) if patient_id is None else 0,
        "warnings": list(map(without_folders, warnings)),
        "superseded": results.superseded,
    }
