"""Find and open input files, on disk or behind an fsspec URL."""

import glob
import os
import posixpath
import re
import unicodedata
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO, cast
from urllib.parse import unquote

from mubpipe._errors import InputError
from mubpipe._files import file_system, is_url

_COMPANION = re.compile(
    r"^(readme|licen[cs]e|copying|md5sums?|sha\d+sums?|thumbs\.db$|desktop\.ini$|cnv_data\.txt$)"
    r"|\.(vcf(\.gz)?\.stats|filteringStats\.tsv|(contamination|segmentation|pileups)\.table)$"
    r"|\.(tar\.gz|ba[mi]|cra[mi]|bed|interval_list)$"
    r"|\.(md|rst|json|ya?ml|toml|tbi|csi|idx|crc|md5|sha256|log|bak|tmp"
    r"|pdf|png|jpe?g|svg|dot|html?|docx?|pptx?|py|sh|r|ipynb)$",
    re.IGNORECASE,
)
_EXTENSIONS = re.compile(
    r"(\.(txt|text|csv|tsv|tab|dat|maf|vcf|ssm|xls[xm]|(snappy\.|zstd\.)?parquet|pq))*"
    r"(\.(b?gz|bz2|xz))?$",
    re.IGNORECASE,
)


def base_name(path: str) -> str:
    return os.path.basename(path.partition("?")[0] if path.startswith("http") else path)


def stem(path: str) -> str:
    """The file's name without its extensions, which names a patient or sample that has no id."""
    name = os.fsencode(base_name(path)).decode(errors="backslashreplace")
    return unicodedata.normalize("NFC", _EXTENSIONS.sub("", name, count=1) or name)


def folder_values(path: str, stored: Collection[str] = ()) -> dict[str, str | None]:
    """The columns in a Hive path's `key=value` folders, but for those `stored` in the file.

    The values are text, so 001 stays 001.
    """
    folders = (part.partition("=") for part in path.replace(os.sep, "/").split("/")[:-1])
    return {
        unquote(key): None if value in ("", "__HIVE_DEFAULT_PARTITION__") else unquote(value)
        for key, equals, value in folders
        if equals and unquote(key) not in stored
    }


@contextmanager
def _reaching(path: str) -> Iterator[None]:
    # Each remote file system has exceptions of its own, with no common base.
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: no such file or folder") from None
    except Exception as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {cause}") from None


def _system(url: str) -> tuple[Any, str]:
    return file_system(url, failure="", use_listings_cache=False)


def open_binary(path: str) -> BinaryIO:
    with _reaching(path):
        if not is_url(path):
            return open(path, "rb")
        system, inner = _system(path)
        return cast(BinaryIO, system.open(inner, "rb"))


def is_file(path: str) -> bool:
    if not is_url(path):
        return os.path.isfile(path)
    system, inner = _system(path)
    with _reaching(path):
        return bool(system.isfile(inner))


def magic_of(path: str) -> bytes:
    with open_binary(path) as stream:
        return stream.read(4)


def canonical(path: str) -> str:
    return path if is_url(path) else os.path.realpath(path)


def beside(path: str, name: str) -> str:
    join = posixpath.join if is_url(path) else os.path.join
    return join(os.path.dirname(path), name)


def list_folder(folder: str) -> tuple[list[str], list[str]]:
    """The files and the folders directly inside, sorted."""
    with _reaching(folder):
        if is_url(folder):
            system, inner = _system(folder)
            entries = [
                (f"{folder.rstrip('/')}/{posixpath.basename(name)}", entry["type"] == "directory")
                for entry in system.ls(inner, detail=True)
                if (name := entry["name"].rstrip("/")) != inner.rstrip("/")
            ]
        else:
            with os.scandir(folder or ".") as scan:
                entries = [(os.path.join(folder, entry.name), entry.is_dir()) for entry in scan]
    entries.sort()
    return [p for p, nested in entries if not nested], [p for p, nested in entries if nested]


def _walk(folder: str, above: frozenset[str] = frozenset()) -> Iterator[str]:
    if canonical(folder) in above:
        return
    files, folders = list_folder(folder)
    if any(base_name(path) == ".mubpipe" for path in folders):
        if above:
            return
        raise InputError(f"{folder}: this is a folder of results, not of input")
    yield from (path for path in files if not base_name(path).startswith((".", "_", "~$")))
    for path in folders:
        name = base_name(path)
        if "=" in name or not (name.startswith((".", "_")) or name.endswith("_RS")):
            yield from _walk(path, above | {canonical(folder)})


def _is_folder(path: str) -> bool:
    if not is_url(path):
        return os.path.isdir(path)
    system, inner = _system(path)
    with _reaching(path):
        # A web server has no folders, and fsspec takes any page for one.
        return not path.startswith("http") and system.info(inner)["type"] == "directory"


def expand(path: str) -> Iterator[tuple[str, bool]]:
    """Each file that an input stands for, and whether the user named that very file."""
    if not is_url(path):
        path = os.path.expanduser(path)
        if not os.path.lexists(path) and (matches := sorted(glob.glob(path))):
            for match in matches:
                yield from expand(match)
            return
    if not _is_folder(path):
        if not is_url(path) and not os.path.exists(path):
            raise InputError(f"{path}: no such file or folder")
        if not is_url(path) and not os.path.isfile(path):
            raise InputError(f"{path}: input must be a file or a folder, not a pipe or a device")
        yield path, True
        return
    files = [file for file in _walk(path) if not _COMPANION.search(base_name(file))]
    if not files:
        raise InputError(f"{path}: the folder has no data files")
    yield from ((file, False) for file in files)
