"""Columns as NumPy and Arrow arrays, and the way between the two.

`pa.array`, `pa.scalar` and `to_numpy` import pandas when it is installed, which takes longer than
solving a small patient. These functions go through the buffers instead.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Bools

#: Positions in a list of texts. -1 stands for no text.
Codes = NDArray[np.int32]

LABELS = pa.dictionary(pa.int32(), pa.string())


def _single(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 0:
        return pa.nulls(0, column.type)
    return column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()


def _bits(array: pa.Array, buffer: int) -> Bools:
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)
    bits = np.unpackbits(packed, count=array.offset + len(array), bitorder="little")
    return bits[array.offset :].view(np.bool_)


def to_numpy(column: pa.Array | pa.ChunkedArray, dtype: Any, fill: float = -1) -> NDArray[Any]:
    """The values as `dtype`, with `fill` for nulls. The result may be read-only."""
    array = _single(column)
    if array.null_count == len(array):
        return np.full(len(array), fill, dtype)
    if pa.types.is_boolean(array.type):
        values: NDArray[Any] = _bits(array, 1)
    else:
        kind = "f" if pa.types.is_floating(array.type) else str(array.type)[0]
        stored = np.dtype(f"{kind}{array.type.byte_width}")
        start = array.offset * stored.itemsize
        values = np.frombuffer(array.buffers()[1], stored, len(array), start)
    if not array.null_count:
        return values.astype(dtype, copy=False)
    with np.errstate(invalid="ignore"):
        values = values.astype(dtype)
    values[~_bits(array, 0)] = fill
    return values


def to_arrow(values: NDArray[Any], valid: Bools | None = None) -> pa.Array:
    data = np.packbits(values, bitorder="little") if values.dtype == np.bool_ else values
    mask = None
    if valid is not None and not valid.all():
        mask = pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(np.ascontiguousarray(data))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def _strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.zeros(len(texts) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(texts)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def labels(codes: Codes, texts: Sequence[str] | pa.Array) -> pa.DictionaryArray:
    dictionary = texts if isinstance(texts, pa.Array) else _strings(texts)
    indices = to_arrow(codes.astype(np.int32, copy=False), codes >= 0)
    return pa.DictionaryArray.from_arrays(indices, dictionary, safe=False)


def repeated(text: str | None, length: int) -> pa.DictionaryArray:
    if text is None:
        return labels(np.full(length, -1, np.int32), [])
    return labels(np.zeros(length, np.int32), [text])


def codes_of(column: pa.DictionaryArray) -> Codes:
    return to_numpy(column.indices, np.int32)


def as_labels(column: pa.Array | pa.ChunkedArray) -> pa.DictionaryArray:
    """Any column of ids as one dictionary-encoded array of text."""
    if column.type == LABELS:
        return _single(column)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return _single(column.cast(pa.string())).dictionary_encode()


def _used_codes(codes: Codes, texts: int) -> tuple[Bools, Codes]:
    """Which texts are in use, and each code's new number once the others are gone."""
    used = np.zeros(texts + 1, np.bool_)
    used[codes] = True
    renumbered = np.cumsum(used, dtype=np.int32) - np.int32(1)
    renumbered[-1] = -1
    return used[:-1], renumbered


def compact(column: pa.Array | pa.ChunkedArray) -> pa.DictionaryArray:
    """The same labels, without the texts that no row uses."""
    column = as_labels(column)
    codes = codes_of(column)
    used, renumbered = _used_codes(codes, len(column.dictionary))
    if used.all():
        return column
    return labels(renumbered[codes], column.dictionary.take(to_arrow(np.flatnonzero(used))))


def used_texts(column: pa.Array | pa.ChunkedArray) -> list[str]:
    texts: list[str] = compact(column).dictionary.to_pylist()
    return texts


@dataclass(frozen=True)
class Labels:
    """Text, stored so that each distinct text is examined once.

    `codes` has any shape and points into `texts`; -1 is an empty cell.
    """

    codes: Codes
    texts: Sequence[str]

    @classmethod
    def of(cls, cells: Iterable[str | None]) -> Self:
        code: dict[str, int] = {}
        codes = [code.setdefault(cell, len(code)) if cell else -1 for cell in cells]
        return cls(np.array(codes, np.int32), list(code))

    @classmethod
    def from_arrow(cls, column: pa.DictionaryArray) -> Self:
        return cls(codes_of(column), column.dictionary.to_pylist())

    def to_arrow(self) -> pa.DictionaryArray:
        return labels(self.codes.ravel(), self.texts)

    def __getitem__(self, index: Any) -> "Labels":
        """Some of the cells, with only the texts that they use."""
        codes = self.codes[index]
        used, renumbered = _used_codes(codes, len(self.texts))
        return Labels(renumbered[codes], list(compress(self.texts, used.tolist())))

    def repeat(self, times: int) -> "Labels":
        return Labels(np.repeat(self.codes, times), self.texts)

    def at(self, cell: int) -> str:
        code = int(self.codes.flat[cell])
        return self.texts[code] if code >= 0 else ""

    def to_list(self) -> list[str]:
        texts = [*self.texts, ""]
        return [texts[code] for code in self.codes.ravel().tolist()]

    def map(self, change: Callable[[str], str | None]) -> "Labels":
        changed = Labels.of(map(change, self.texts))
        return Labels(np.append(changed.codes, np.int32(-1))[self.codes], changed.texts)

    def where(self, test: Callable[[str], object]) -> Bools:
        """Which cells hold a text that passes. Empty cells never do."""
        passes: Bools = np.array([*(bool(test(text)) for text in self.texts), False])[self.codes]
        return passes
