"""Columns of text, stored so that each distinct text is examined once."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any, Self

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Bools
from mubpipe.readers._arrow import Codes, codes_of, labels, used_codes


@dataclass(frozen=True)
class Labels:
    """`codes` has any shape and points into `texts`; -1 is an empty cell."""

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
        used, renumbered = used_codes(codes, len(self.texts))
        return Labels(renumbered[codes], list(compress(self.texts, used.tolist())))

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


def joined(parts: Sequence[Labels]) -> Labels:
    """Each row's texts with colons between them, leaving out the empty ones."""
    key = np.zeros(len(parts[0].codes), np.int64)
    for part in parts:
        _, first, key = np.unique(
            key * (len(part.texts) + 1) + part.codes, return_index=True, return_inverse=True
        )
    columns = [Labels(part.codes[first], part.texts).to_list() for part in parts]
    names = Labels.of(":".join(filter(None, row)) for row in zip(*columns, strict=True))
    return Labels(names.codes[key], names.texts)
