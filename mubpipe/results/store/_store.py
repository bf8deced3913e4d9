"""A result folder, local or remote, opened for writing. Every file appears whole or not at all."""

import json
import os
import shutil
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from mubpipe._errors import InputError, MubpipeError
from mubpipe._files import file_system, replacing, sync_to_disk
from mubpipe.results.tables import FORMAT_VERSION

#: What a rerun needs. It also marks the folder as ours before there is a run.json.
PRIVATE = ".mubpipe"
#: Files that matter only while the run that wrote them lasts.
SCRATCH = f"{PRIVATE}/scratch"

_LITTER = {".DS_Store", ".snakemake_timestamp", ".solved", ".gitkeep", "Thumbs.db", "lost+found"}


class StoreError(MubpipeError):
    """The result folder cannot be read or written."""


def unique_name() -> str:
    """A name of its own for each write, so that a task that runs twice spoils nothing."""
    return uuid.uuid4().hex[:16]


class Store:
    """Names are relative to the folder, with forward slashes."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/") or "/"
        self._system, self._root = file_system(self.url)
        self.is_local = "file" in self._system.protocol
        #: Called before each change. The folder's lock makes it raise once the folder is lost.
        self.guard: Callable[[], None] = lambda: None

    def __reduce__(self) -> tuple[type["Store"], tuple[str]]:
        # A worker uses its own credentials: the driver's never cross the network.
        return Store, (self.url,)

    def path(self, name: str) -> str:
        return f"{self._root}/{name}" if name else self._root

    def claim(self) -> None:
        """Make the folder ours, unless it holds someone else's files."""
        self.check_ours()
        self.make_folder(SCRATCH)

    def check_ours(self) -> None:
        names = set(self.names("")) - _LITTER
        record = self.read_json("run.json") if "run.json" in names else {}
        if names and PRIVATE not in names and record.get("tool") != "mubpipe":
            raise InputError(
                f"{self.url} holds other files, such as {min(names)!r}, and is never "
                "overwritten: give --out a new or empty folder"
            )
        version = record.get("format_version")
        if isinstance(version, int) and version > FORMAT_VERSION:
            raise InputError(
                f"{self.url} is in result format {version}, and this mubpipe writes format "
                f"{FORMAT_VERSION}: upgrade mubpipe, or give --out another folder"
            )

    def make_folder(self, name: str) -> None:
        if self.is_local:
            with self._explained("write to"):
                os.makedirs(self.path(name), exist_ok=True)

    def names(self, folder: str) -> list[str]:
        """What a folder holds. Nothing, if it does not exist."""
        with self._explained("read"), suppress(FileNotFoundError):
            if self.is_local:
                return sorted(os.listdir(self.path(folder)))
            self._system.invalidate_cache()
            paths = {path.rstrip("/") for path in self._system.ls(self.path(folder), detail=False)}
            if paths == {self.path(folder)} and self._system.info(*paths).get("size"):
                raise NotADirectoryError("it is a file")
            return sorted(path.rpartition("/")[2] for path in paths - {self.path(folder)})
        return []

    def files(self, name: str) -> list[str]:
        """The file of this name, or all the files below the folder of this name."""
        with self._explained("read"):
            self._system.invalidate_cache()
            found = self._system.find(self.path(name))
        return [path[len(self._root) + 1 :] for path in found if not path.endswith("/")]

    def read(self, name: str, start: int | None = None, end: int | None = None) -> bytes | None:
        """A file or a range of its bytes, or None if there is no such file."""
        with self._explained("read"), suppress(FileNotFoundError, IsADirectoryError):
            content: bytes = self._system.cat_file(self.path(name), start=start, end=end)
            return content
        return None

    def read_json(self, name: str) -> dict[str, Any]:
        """A JSON object, which is empty if the file is missing or damaged."""
        try:
            values = json.loads(self.read(name) or b"{}")
        except ValueError:
            return {}
        return values if isinstance(values, dict) else {}

    def write(self, name: str, content: bytes | memoryview) -> None:
        self.write_chunks(name, [content])

    def write_chunks(self, name: str, chunks: Iterable[bytes | memoryview]) -> None:
        self.guard()
        with self._explained("write to"):
            if not self.is_local:
                self._system.pipe_file(self.path(name), b"".join(chunks))
                return
            # What is private has a checksum, or can be done without.
            path, durable = self.path(name), not name.startswith(PRIVATE)
            with replacing(self._system, path, self._scratch_path(), durable=durable) as file:
                file.writelines(chunks)

    def write_json(self, name: str, values: Mapping[str, Any]) -> None:
        self.write(name, json.dumps(values, indent=2).encode() + b"\n")

    def remove(self, name: str) -> None:
        """Remove a file or a whole folder, if it exists."""
        path = self.path(name)
        self.guard()
        with self._explained("write to"), suppress(FileNotFoundError):
            if not self.is_local:
                self._system.invalidate_cache()
                for file in self._system.find(path):
                    self.guard()
                    self._system.rm_file(file)
            elif os.path.isdir(path) and not os.path.islink(path):
                # Moved first, so that a kill cannot leave half a table under the table's name.
                gone = self._scratch_path()
                os.rename(path, gone)
                shutil.rmtree(gone, ignore_errors=True)
            else:
                os.remove(path)

    def clear_scratch(self) -> None:
        if not self.is_local:
            self.remove(SCRATCH)
            return
        # In place, since a full disk has no room for a new folder.
        for name in self.names(SCRATCH):
            self.guard()
            path = self.path(f"{SCRATCH}/{name}")
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                os.remove(path)

    def link(self, targets: Mapping[str, str]) -> None:
        """Give each file a second name, by a hard link or else a copy, and sync it to disk."""
        with self._explained("write to"):
            for name, target in targets.items():
                self.guard()
                source, path = self.path(name), self.path(target)
                if not self.is_local:
                    self._system.cp_file(source, path)
                    continue
                os.makedirs(os.path.dirname(path), exist_ok=True)
                with suppress(FileNotFoundError):
                    os.remove(path)
                try:
                    os.link(source, path)
                except OSError:
                    shutil.copyfile(source, path)
                sync_to_disk(path)
            if self.is_local:
                for folder in {os.path.dirname(self.path(each)) for each in targets.values()}:
                    sync_to_disk(folder)

    def publish(self, folder: str, files: Sequence[str]) -> None:
        """Make `folder` hold exactly these files of the store, under their base names."""
        names = {file: file.rpartition("/")[2] for file in files}
        if self.is_local:
            staged = f"{SCRATCH}/{unique_name()}"
            self.link({file: f"{staged}/{name}" for file, name in names.items()})
            self.remove(folder)
            with self._explained("write to"):
                os.rename(self.path(staged), self.path(folder))
                sync_to_disk(self._root)
            return
        # An object store cannot rename a folder. While this file is there, Parquet readers fail.
        self.write(f"{folder}/INCOMPLETE", b"mubpipe is still writing this table.\n")
        for name in set(self.names(folder)) - {"INCOMPLETE", *names.values()}:
            self.remove(f"{folder}/{name}")
        self.link({file: f"{folder}/{name}" for file, name in names.items()})
        self.remove(f"{folder}/INCOMPLETE")

    def _scratch_path(self) -> str:
        return self.path(f"{SCRATCH}/{unique_name()}")

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except (MubpipeError, MemoryError):
            raise
        except Exception as error:  # Each remote file system has exceptions of its own.
            cause = getattr(error, "strerror", None) or error
            raise StoreError(f"cannot {action} the result folder {self.url}: {cause}") from None
