"""The cohort table as arrays, and the choice of the rows that count for a patient."""

import re
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from mubpipe._arrays import Floats
from mubpipe._errors import InputError
from mubpipe._wording import abridged, listed
from mubpipe.readers.assembly._ids import Ids, Rows
from mubpipe.readers.assembly._normals import by_name, keeps_normals
from mubpipe.readers.assembly._samples import NORMAL, NOT_SELECTED, find_normals
from mubpipe.readers.records import ReadOptions, Role
from mubpipe.readers.tabular import to_numpy

_INDEL = re.compile(r"(.+):(\d+):([ACGTN])([ACGTN]*):\3([ACGTN]*)")


@dataclass
class Selection:
    """The cells that count, with their samples, and what was left out, as id -> reason."""

    rows: Rows
    samples: list[str]
    sample_of: Rows
    dropped_samples: dict[str, str] = field(default_factory=dict)
    dropped_mutations: dict[str, str] = field(default_factory=dict)
    #: Normal -> how it was found.
    normals: dict[str, str] = field(default_factory=dict)


class CohortRows:
    def __init__(self, table: pa.Table, options: ReadOptions, keep_order: bool) -> None:
        self.options, self.keep_order = options, keep_order
        self.warned: set[str] = set()
        self.sample, self.mutation = Ids(table["sample_id"]), Ids(table["mutation_id"])
        self.note = Ids(table["note"])
        self.role = to_numpy(table["role"], np.int8)
        self.value = to_numpy(table["value"], np.float64, np.nan)
        self.counts = None
        if table["depth"].null_count < len(table):
            self.counts = [to_numpy(table[name], np.int32) for name in ("alt_count", "depth")]

    def files(self, rows: Rows) -> list[str]:
        return self.note.distinct(rows[self.role[rows] <= Role.PRESENCE])[0]

    def refusal(self, rows: Rows, message: str) -> InputError:
        files = self.files(rows)
        return InputError(f"{abridged(files)}: {message}" if files else message)

    def having(self, rows: Rows, *roles: Role) -> Rows:
        return rows[np.isin(self.role[rows], roles)] if len(rows) else rows

    def reasons(self, rows: Rows, ids: Ids, *roles: Role) -> dict[str, str]:
        rows = self.having(rows, *roles)
        rows = rows[ids.codes[rows] >= 0]
        return dict(sorted(zip(ids.of(rows), self.note.of(rows), strict=True)))

    def _vafs(self, rows: Rows, sample_of: Rows, position: int) -> tuple[Floats, Floats, Floats]:
        is_cell = self.role[rows] <= Role.PRESENCE
        mutations, mutation_of = self.mutation.distinct(rows[is_cell])
        values, is_own = self.value[rows[is_cell]], sample_of[is_cell] == position
        own, top, holders = np.zeros((3, len(mutations)))
        own[mutation_of[is_own]] = values[is_own]
        np.fmax.at(top, mutation_of[~is_own], values[~is_own])
        np.add.at(holders, mutation_of[~is_own], values[~is_own] >= 0.05)
        # Two rows stand for all the others: their greatest VAFs, and those of their trunk.
        return values[is_own], own, np.array([top, top * (holders == holders.max(initial=0))])

    def is_plain(self, samples: list[str]) -> bool:
        """Whether no option and no name could leave a sample out, as in most large cohorts."""
        return (
            not (self.options.normal or any(map(by_name, samples))) and self.options.samples is None
        )

    def _left_out_samples(self, chosen: Selection, remarks: Rows) -> None:
        if not len(remarks) and self.is_plain(chosen.samples):
            return
        dropped, normals, likely = (
            self.reasons(remarks, self.sample, role)
            for role in (Role.DROPPED_SAMPLE, Role.NORMAL, Role.LIKELY_NORMAL)
        )
        if keeps_normals(self.options):
            dropped, normals = {name: why for name, why in dropped.items() if why != NORMAL}, {}
        chosen.normals = normals | find_normals(
            chosen.samples,
            self.options,
            lambda position: self._vafs(chosen.rows, chosen.sample_of, position),
            likely,
            settled=dropped | normals,
            warned=self.warned,
        )
        if (wanted := self.options.samples) is not None:
            dropped = {
                name: NOT_SELECTED for name in chosen.samples if name not in wanted
            } | dropped
        chosen.dropped_samples = dropped | dict.fromkeys(chosen.normals, NORMAL)

    def select(self, rows: Rows, remarks: Rows) -> Selection:
        named = rows
        if len(remarks):
            named = rows[(self.sample.codes[rows] >= 0) & (self.role[rows] < Role.LIKELY_NORMAL)]
        samples, sample_of = self.sample.distinct(named, self.keep_order)
        chosen = Selection(named, samples, sample_of)
        self._left_out_samples(chosen, remarks)
        dropped = chosen.dropped_samples
        if not len(remarks) and not dropped:
            return chosen

        errors = self.having(remarks, Role.ERROR)
        for sample, message in zip(self.sample.of(errors), self.note.of(errors), strict=True):
            if sample not in dropped:
                raise InputError(message)
        kept = np.array([sample not in dropped for sample in samples], np.bool_)
        if not kept.any():
            reasons = "; ".join(sorted(set(dropped.values())))
            raise self.refusal(rows, f"no sample is left, without {listed(samples)} ({reasons})")
        role = self.role[named]
        is_cell = role <= Role.PRESENCE
        if len(remarks) and is_cell.any():
            self._join_indels(named[role <= Role.FILTERED])
        left = self.reasons(remarks, self.mutation, Role.DROPPED_MUTATION, Role.FILTERED)
        for mutation in self.mutation.distinct(named[is_cell & ~kept[sample_of]])[0]:
            left.setdefault(mutation, "only in samples that were left out")
        is_cell &= kept[sample_of]
        if (filtered := np.flatnonzero((role == Role.FILTERED) & kept[sample_of])).size:
            is_cell[filtered[self._rescued(named[filtered], named[is_cell])]] = True
        chosen.dropped_mutations = left
        chosen.samples = [sample for sample in samples if sample not in dropped]
        chosen.rows, chosen.sample_of = named[is_cell], (np.cumsum(kept) - 1)[sample_of[is_cell]]
        return chosen

    def _rescued(self, filtered: Rows, passing: Rows) -> Rows:
        """Positions in `filtered` of the rows whose mutation passes, but not in their sample."""

        def cell(rows: Rows) -> Rows:
            return (self.sample.codes[rows].astype(np.intp) << 32) + self.mutation.codes[rows]

        wanted = np.isin(self.mutation.codes[filtered], self.mutation.codes[passing])
        at = np.flatnonzero(wanted & ~np.isin(cell(filtered), cell(passing)))
        rows = filtered[at]
        # Of several rows for one cell, the deepest counts.
        depth = np.zeros(len(rows)) if self.counts is None else self.counts[1][rows]
        order = np.lexsort((-self.value[rows], -depth))
        first: Rows = at[order[np.unique(cell(rows[order]), return_index=True)[1]]]
        return first

    def _join_indels(self, rows: Rows) -> None:
        """A MAF's 1:101:T:- is a VCF's 1:100:CT:C. If a patient has both, the VCF's id is used."""
        ids, which = self.mutation.distinct(rows)
        if not any(text and (text.endswith(":-") or ":-:" in text) for text in ids):
            return
        position = {text.removeprefix("chr"): at for at, text in enumerate(ids) if text}
        same = np.arange(len(ids))
        for at, text in enumerate(ids):
            if (indel := _INDEL.fullmatch(text or "")) and bool(indel[4]) != bool(indel[5]):
                start = int(indel[2]) + bool(indel[4])
                other = f"{indel[1]}:{start}:{indel[4] or '-'}:{indel[5] or '-'}"
                same[position.get(other.removeprefix("chr"), at)] = at
        codes = np.empty(len(ids), np.int32)
        codes[which] = self.mutation.codes[rows]
        if not self.mutation.codes.flags.writeable:
            self.mutation.codes = self.mutation.codes.copy()
        self.mutation.codes[rows] = codes[same[which]]
