"""Fills the page templates, and puts the pages in place of an earlier report.

A page carries its own style and script, and may load nothing else.
"""

import base64
import hashlib
import json
import math
import statistics
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from mubpipe._errors import InputError
from mubpipe._files import file_system
from mubpipe._wording import counted
from mubpipe.results.draw import group_name, percent, printable
from mubpipe.results.report.plots import is_finding


def write_page(path: Path, template: str, **content: Any) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(_environment().get_template(template).render(content).encode())


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "counted": counted,
        "group_name": group_name,
        "duration": _duration,
        "median": _median,
        "percent": percent,
        "significant": _significant,
        "whole": "{:,}".format,
    }
    environment.tests["finding"] = is_finding
    templates = files(__package__) / "templates"
    script = (templates / "page.js").read_text("utf-8")
    environment.globals |= {
        "style": (templates / "page.css").read_text("utf-8"),
        "script": script,
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    }
    return environment


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return statistics.median(known) if known else None


def _significant(number: float) -> str:
    """Two significant figures, or all of the whole ones."""
    if math.isinf(number):
        return "∞"
    return f"{number:,.0f}" if number >= 9.95 else f"{number:#.2g}" if number else "0"


def _duration(seconds: float) -> str:
    if seconds < 0.001:
        return "<1 ms"
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:,.1f} s" if seconds < 100 else f"{seconds:,.0f} s"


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
