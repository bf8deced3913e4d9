"""Open paths and fsspec URLs, and write files that appear whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from mubpipe._errors import InputError


def is_url(path: str) -> bool:
    return "://" in path


def file_system(url: str, failure: str = " cannot be opened", **options: Any) -> tuple[Any, str]:
    """The fsspec file system of a path or URL, and the path within it.

    If there is none, the InputError has `failure` between the URL and the cause.
    """
    import fsspec

    if not is_url(url):
        return fsspec.filesystem("file"), os.path.abspath(url)
    try:
        system, path = fsspec.url_to_fs(url, **options)
    except (ImportError, ValueError) as error:
        raise InputError(f"{url}{failure}: {error}") from None
    return system, path if url.startswith("http") else path.rstrip("/")


def sync_to_disk(path: str) -> None:
    """Wait until a local file, or a folder's list of names, is on the disk."""
    try:
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
    except OSError as error:
        # Some file systems cannot sync, and Windows cannot open a folder.
        if error.errno not in (
            errno.EINVAL,
            errno.ENOTSUP,
            errno.ENOSYS,
            errno.EACCES,
            errno.EBADF,
        ):
            raise


@contextmanager
def replacing(
    system: Any, path: str, temporary: str | None = None, *, durable: bool = False
) -> Iterator[BinaryIO]:
    """A stream whose bytes appear at `path` once they are complete. The caller words any OSError.

    They wait in `temporary`, whose folder must exist. By default it is a hidden file beside `path`.
    A `durable` local file is on the disk before it has its name, and so outlasts a power cut.
    """
    is_local = "file" in system.protocol
    if temporary is None:
        folder, _, name = path.rpartition("/")
        temporary = f"{folder}/.{name[:40]}.{os.urandom(4).hex()}.tmp"
        if is_local:  # On S3 this would create a misspelt bucket.
            os.makedirs(folder or "/", exist_ok=True)
    try:
        with (open if is_local else system.open)(temporary, "wb") as stream:
            yield stream
        if durable and is_local:
            sync_to_disk(temporary)
        (os.replace if is_local else system.mv)(temporary, path)
        if durable and is_local:
            sync_to_disk(os.path.dirname(path))
    except BaseException:
        with suppress(OSError):
            system.rm_file(temporary)
        raise
