"""Bytes to lines of text: compression, encoding and line ends, for every text format."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Iterator
from typing import Any

from mubpipe._errors import InputError
from mubpipe._limits import MAX_TEXT_BYTES
from mubpipe._wording import quoted
from mubpipe.readers._files import open_binary

_MAX_LINE = 2**28

_COMPRESSED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
# UTF-32's mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "this is an old or encrypted Excel file; save it as .xlsx or CSV",
    b"BCF\x02": "this is BCF; convert it with `bcftools view`",
    b"BAM\x01": "this is a BAM file of reads, not a table of mutations",
    b"\x28\xb5\x2f\xfd": "this is compressed with Zstandard; unpack it, or use gzip",
    b"%PDF": "this is a PDF file, not a table",
    b"PAR1": "this is compressed Parquet; unpack it first",
    b"version https://git-lfs": "this is a Git LFS pointer; fetch the data with `git lfs pull`",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def _encoding(head: bytes, given: str | None, path: str) -> str:
    for magic, message in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{path}: {message}")
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return name
    if given is not None:
        return given
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.3 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", head)) > 2 + 0.02 * len(head):
        raise InputError(f"{path}: this is not Parquet, xlsx or text, or it is damaged")
    return "utf-8"


def _too_large(path: str) -> InputError:
    return InputError(
        f"{path}: the file is over the limit of {MAX_TEXT_BYTES / 2**30:g} GiB of text; "
        "split it, or store it as Parquet"
    )


def check_size(path: str, size: int) -> None:
    if size > MAX_TEXT_BYTES:
        raise _too_large(path)


def read_lines(path: str, encoding: str | None) -> Iterator[str]:
    """The file's lines, each ending in a plain newline but perhaps the last.

    Bytes that are not UTF-8 do no harm in a column that is never used, so they pass as lone
    surrogates, and `check_decoded` refuses them in the cells that are read.
    """
    with open_binary(path) as raw:
        try:
            magic = raw.read(8)
            check_size(path, raw.seek(0, io.SEEK_END))
            raw.seek(0)
            unpack = [opener for start, opener in _COMPRESSED.items() if re.match(start, magic)]
            stream = unpack[0](raw) if unpack else raw
            name = _encoding(stream.read(4096), encoding, path)
            stream.seek(0)
            size = 0
            with io.TextIOWrapper(stream, name, errors="surrogateescape") as text:
                while line := text.readline(_MAX_LINE):
                    size += len(line)
                    if size > MAX_TEXT_BYTES:
                        raise _too_large(path)
                    if len(line) == _MAX_LINE:
                        raise InputError(f"{path}: a line is over the limit of 256 MiB")
                    yield line
        except UnicodeError as error:
            raise InputError(
                f"{path}: the text is damaged or in another encoding (see --encoding): {error}"
            ) from None
        except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{path}: the file is truncated or damaged: {error}") from None


def is_decoded(text: str) -> bool:
    return text.isascii() or _UNDECODED.search(text) is None


def check_decoded(text: str, path: str, place: str) -> None:
    if not is_decoded(text):
        shown = _UNDECODED.sub("?", text)
        raise InputError(
            f"{path}, {place}: {quoted(shown)} is not valid text. Save the file as UTF-8, or name "
            "its encoding, as in --encoding cp1252 (Western European Windows)"
        )
