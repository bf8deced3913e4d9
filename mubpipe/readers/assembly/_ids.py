"""A column of the cohort table's ids."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mubpipe.readers.tabular import codes_of, compact, to_numpy

Rows = NDArray[np.intp]


class Ids:
    """A column of ids, numbered in the order of their text."""

    def __init__(self, column: pa.ChunkedArray) -> None:
        array = compact(column)
        order = pc.sort_indices(array.dictionary)
        rank = np.full(len(order) + 1, -1, np.int32)
        rank[to_numpy(order, np.intp)] = np.arange(len(order), dtype=np.int32)
        codes = codes_of(array)
        self.codes = codes if np.all(rank[:-2] < rank[1:-1]) else rank[codes]
        self.texts = np.array([*array.dictionary.take(order).to_pylist(), None], object)
        self._slot = np.empty(len(self.texts), np.intp)

    def of(self, rows: Rows) -> list[Any]:
        texts: list[Any] = self.texts[self.codes[rows]].tolist()
        return texts

    def among(self, rows: Rows, texts: Sequence[str]) -> Rows:
        """The position of each row's id in `texts`, or -1."""
        own, which = self.distinct(rows)
        position = {text: at for at, text in enumerate(texts)}
        found: Rows = np.array([position.get(text, -1) for text in own], np.intp)[which]
        return found

    def distinct(self, rows: Rows, keep_order: bool = False) -> tuple[list[str], Rows]:
        """The ids in these rows, and each row's position among them."""
        codes = self.codes[rows].astype(np.intp)
        if keep_order:
            used = codes[np.sort(np.unique(codes, return_index=True)[1])]
        else:
            # One row of each id wins its slot, which finds the ids without sorting the rows.
            counter = np.arange(len(codes))
            self._slot[codes] = counter
            used = np.sort(codes[self._slot[codes] == counter])
        self._slot[used] = np.arange(len(used))
        return self.texts[used].tolist(), self._slot[codes]
