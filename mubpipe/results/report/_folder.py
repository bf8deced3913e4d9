"""Puts a finished report in place, and replaces nothing but an earlier report's own files."""

import json
from pathlib import Path

from mubpipe._errors import InputError
from mubpipe._files import file_system

_MANIFEST = ".mubpipe-report.json"


class ReportFolder:
    def __init__(self, url: str) -> None:
        """InputError, before any work is done, if the folder is something else's."""
        self._url = url
        self._system, self._path = file_system(url)
        if self._system.isfile(self._path):
            raise InputError(f"{url} is a file: name a folder for the report with --out")
        found = {path[len(self._path) :].lstrip("/") for path in self._system.find(self._path)}
        if _MANIFEST not in found and any(not name.startswith(".") for name in found):
            raise InputError(f"{url} holds other files and no report: name a new folder with --out")
        self._ours = found & self._read_manifest() if _MANIFEST in found else set()
        self._others = found - self._ours - {_MANIFEST}

    def publish(self, draft: Path) -> None:
        """Copy `draft` in. If this is cut short, the next report still knows every file."""
        names = {path.relative_to(draft).as_posix() for path in draft.rglob("*") if path.is_file()}
        if taken := sorted(names & self._others):
            raise InputError(f"{self._url}/{taken[0]} is not from a report: move it, or use --out")
        for folder in {"", *(name.rpartition("/")[0] for name in names)}:
            self._system.makedirs(f"{self._path}/{folder}".rstrip("/"), exist_ok=True)
        self._write_manifest(names | self._ours)
        for name in sorted(names, key=lambda name: name == "index.html"):
            self._system.pipe_file(f"{self._path}/{name}", (draft / name).read_bytes())
        for name in self._ours - names:
            self._system.rm_file(f"{self._path}/{name}")
        self._write_manifest(names)

    def _read_manifest(self) -> set[str]:
        try:
            return set(json.loads(self._system.cat_file(f"{self._path}/{_MANIFEST}"))["files"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._url}/{_MANIFEST} is damaged: remove the report folder, or use --out"
            ) from None

    def _write_manifest(self, names: set[str]) -> None:
        manifest = {"format_version": 1, "files": sorted(names)}
        self._system.pipe_file(f"{self._path}/{_MANIFEST}", json.dumps(manifest).encode())
