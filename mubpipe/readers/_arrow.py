"""Move data between NumPy and Arrow.

`pa.array`, `pa.scalar` and `to_numpy` import pandas when it is installed, which takes longer than
solving a small patient. These functions go through the buffers instead.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from mubpipe._arrays import Bools

#: Positions in a list of texts. -1 stands for no text.
Codes = NDArray[np.int32]

LABELS = pa.dictionary(pa.int32(), pa.string())


def single(column: pa.Array | pa.ChunkedArray) -> pa.Array:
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
    array = single(column)
    if array.null_count == len(array):
        return np.full(len(array), fill, dtype)
    if pa.types.is_boolean(array.type):
        values: NDArray[Any] = _bits(array, 1)
    else:
        kind = "f" if pa.types.is_floating(array.type) else str(array.type)[0]
        stored = np.dtype(f"{kind}{array.type.byte_width}")
        values = np.frombuffer(
            array.buffers()[1], stored, len(array), array.offset * stored.itemsize
        )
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


def strings(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    offsets = np.zeros(len(texts) + 1, np.int32)
    np.cumsum(np.fromiter(map(len, encoded), np.int32, len(texts)), out=offsets[1:])
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def labels(codes: Codes, texts: Sequence[str] | pa.Array) -> pa.DictionaryArray:
    dictionary = texts if isinstance(texts, pa.Array) else strings(texts)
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
        return single(column)
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return single(column.cast(pa.string())).dictionary_encode()


def used_codes(codes: Codes, texts: int) -> tuple[Bools, Codes]:
    """Which texts are in use, and each code's new number once the others are gone."""
    used = np.zeros(texts + 1, np.bool_)
    used[codes] = True
    renumbered = np.cumsum(used, dtype=np.int32) - np.int32(1)
    renumbered[-1] = -1
    return used[:-1], renumbered


def compact(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """The same labels, without the texts that no row uses."""
    codes = codes_of(column)
    used, renumbered = used_codes(codes, len(column.dictionary))
    if used.all():
        return column
    return labels(renumbered[codes], column.dictionary.take(to_arrow(np.flatnonzero(used))))
