"""One patient's way from measurements to a phylogeny, within one time limit."""

import logging
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from itertools import takewhile

import numpy as np

from mubpipe._arrays import Bools, Ints
from mubpipe._branching import subtree_totals, uncovered_pairs
from mubpipe._deadline import part_way_to, seconds_until
from mubpipe._patient import Patient
from mubpipe._phylogeny import IN_NO_SAMPLE, FilledCell, Frequencies, Phylogeny
from mubpipe._settings import Settings
from mubpipe.analysis._calls import call_cells, drop_mutations, typical_depth
from mubpipe.analysis._compiling import compile_once
from mubpipe.analysis._frequency import edge_margins, proportions
from mubpipe.analysis._guess import Guess, guess_states
from mubpipe.analysis._impute import impute
from mubpipe.analysis._support import edge_support
from mubpipe.analysis.clusters import Clustering, cluster_mutations
from mubpipe.solver import (
    Evidence,
    FrequencyJob,
    Job,
    Solution,
    UncoveringJob,
    best_fitting,
    containment_digraph,
    list_optima,
    misfit,
    solve,
    tree_cost,
    weigh_evidence,
)

#: Seconds for ranking the optima, even if finding them has used up the time limit.
_LEAST_RANKING = 0.05


def analyse(patient: Patient, settings: Settings) -> Phylogeny:
    """Do all that the settings ask for, in this thread."""
    analysis = Analysis(patient, settings)
    analysis.advance(analysis.remaining)
    phylogeny = analysis.finish()
    if not settings.support:
        return phylogeny
    verdicts = edge_support(phylogeny, range(len(phylogeny.parent)), analysis.remaining)
    return replace(phylogeny, edge_support=list(verdicts.values()))


class Analysis:
    """A patient in progress. It can be pickled between any two calls.

    Advance or split `job` until it is finished or no time remains, then call `finish`. Where
    `job` is None, `finish` does the searching too.
    """

    def __init__(self, patient: Patient, settings: Settings, checkpoint: bytes | None = None):
        compile_once()
        self._patient, self._settings = patient, settings
        self._spent, self._unknown_cells = 0.0, 0
        #: A filling of the unknown cells that is not yet known to be the best.
        self._guess: Guess | None = None
        self._evidence: Evidence | None = None
        self.job: Job | None = None
        self._clustering: Clustering | None = None
        self._calling = 0.0
        if settings.model_for(patient) == "frequency":
            with self._charged():
                self._clustering = found = cluster_mutations(patient, settings.min_depth)
                self.job = FrequencyJob(found.ccf, found.ccf_error, checkpoint=checkpoint)
            return
        with self._charged():
            self._calls = call_cells(patient, settings)
        self._calling = self._spent
        self._unknown_cells = int(np.count_nonzero(self._calls.unknown))
        with self._charged() as deadline:
            if settings.unknown == "impute" and self._unknown_cells:
                unknown = self._calls.unknown
                cutoff = part_way_to(deadline, 3 / 4)
                guess = guess_states(patient, self._calls, settings.min_support, cutoff)
                if guess.settled[unknown.any(axis=0)].all():
                    self._calls = drop_mutations(guess.states, unknown, settings)
                else:
                    self._guess = guess
                    return
            self._digraph = containment_digraph(self._calls.matrix)
            if settings.objective == "rows":
                self.job = UncoveringJob(self._digraph, settings.method, checkpoint=checkpoint)

    @property
    def remaining(self) -> float:
        """Seconds of the time limit that are left for searching."""
        limit = self._settings.time_limit
        # Choosing among ties and building the result cannot be cut short, so time is set aside.
        reserve = 0.2 + 1.5e-7 * self._patient.values.size + 2e-6 * self._unknown_cells
        return max(0.0, limit - min(limit / 5, reserve) - self._spent)

    def spend(self, seconds: float) -> None:
        """Charge time that was used elsewhere."""
        self._spent += seconds

    def advance(self, seconds: float) -> None:
        if self.job is not None and not self.job.finished:
            with self._charged():
                self.job.advance(min(seconds, self.remaining))

    def finish(self) -> Phylogeny:
        """Choose among ties and list the optima. The support of the edges is a separate step.

        Under the frequency model, fit the proportions, and find the support too.
        """
        if self._clustering is not None and self.job is not None:
            return self._finish_frequencies(self._clustering, self.job.solution())
        with self._charged() as deadline:
            solution = self.job.solution() if self.job else self._search(deadline)
            solution = replace(solution, parent=self._choose(solution))
            clones = uncovered_pairs(self._digraph.bits, solution.parent)
            distinct = self._settings.objective == "distinct"
            _confirm(solution, (clones.any(axis=1) if distinct else np.bitwise_count(clones)).sum())
        seconds = self._spent - self._calling
        with self._charged() as deadline:
            optima, complete = self._list_optima(solution, deadline)
        return replace(
            self._presence_tree(solution, seconds), optima=optima, optima_complete=complete
        )

    @contextmanager
    def _charged(self) -> Iterator[float]:
        """Charge the time of a block, and give it the moment at which the limit is reached."""
        start = time.monotonic()
        yield start + self.remaining
        self.spend(time.monotonic() - start)

    def _search(self, deadline: float) -> Solution:
        settings, bound = self._settings, None
        if self._guess is not None:
            states, bound = impute(self._calls, self._guess, settings, part_way_to(deadline, 2 / 3))
            self._calls, self._guess = drop_mutations(states, self._calls.unknown, settings), None
            self._digraph = containment_digraph(self._calls.matrix)
        solution = solve(self._digraph, settings.objective, settings.method, deadline)
        return solution if bound is None else replace(solution, lower_bound=bound)

    def _choose(self, solution: Solution) -> Ints:
        patient, settings = self._patient, self._settings
        barely_begun = solution.width is None
        if settings.ties == "any" or settings.method == "linear" or barely_begun:
            return solution.parent
        vaf = None if patient.binary else patient.values
        self._evidence = weigh_evidence(self._digraph, vaf, typical_depth(patient))
        distinct = settings.objective == "distinct"
        return best_fitting(self._digraph, solution.parent, self._evidence, distinct)

    def _list_optima(self, solution: Solution, deadline: float) -> tuple[list[Ints], bool | None]:
        settings, evidence = self._settings, self._evidence
        if settings.optima is None:
            return [], None
        deadline = part_way_to(deadline, 1 / 2 if settings.support else 1)
        seconds = seconds_until(deadline) * (1 if evidence is None else 3 / 4)
        trees, complete = list_optima(
            self._digraph, solution, settings.objective, settings.optima, seconds
        )
        if evidence is None:
            return trees, complete
        # Ranking a tree can cost more than finding it. Those not ranked in time are left out.
        deadline = max(deadline, time.monotonic() + _LEAST_RANKING)
        in_time = takewhile(lambda _: time.monotonic() < deadline, trees[1:])
        ranked = [(misfit(self._digraph, evidence, tree), tree) for tree in in_time]
        ranked.sort(key=lambda pair: pair[0])
        listed = trees[:1] + [tree for _, tree in ranked]
        return listed, complete and len(listed) == len(trees)

    def _presence_tree(self, solution: Solution, seconds: float) -> Phylogeny:
        patient, settings, calls = self._patient, self._settings, self._calls
        filled: list[FilledCell] = []
        if self._unknown_cells and settings.unknown != "drop":
            columns = (*np.nonzero(calls.unknown), calls.states[calls.unknown])
            filled = list(map(FilledCell, *(column.tolist() for column in columns)))
        digraph = self._digraph
        tree = self._tree(solution, seconds, digraph.group_of, digraph.supports, calls.dropped)
        return replace(
            tree, threshold=None if patient.binary else settings.threshold, filled=filled
        )

    def _finish_frequencies(self, found: Clustering, solution: Solution) -> Phylogeny:
        ccf, error, depth = found.ccf, found.ccf_error, self._patient.depth
        _confirm(solution, tree_cost(ccf, error, solution.parent))
        seconds, margin, verdicts = self._spent, None, None
        with self._charged() as deadline:
            proportion = proportions(ccf, error, solution.parent)
            if self._settings.support:
                margin, verdicts = edge_margins(ccf, error, solution, deadline)
        assert depth is not None
        self._unknown_cells = int(((depth >= 0) & (depth < max(self._settings.min_depth, 1))).sum())
        fields = {name: value for name, value in vars(found).items() if name != "group_of"}
        dropped = {IN_NO_SAMPLE: np.flatnonzero(found.group_of < 0)}
        supports = subtree_totals(proportion > 0, solution.parent)
        tree = self._tree(solution, seconds, found.group_of, supports, dropped)
        frequencies = Frequencies(**fields, proportion=proportion, margin=margin)
        return replace(tree, frequencies=frequencies, edge_support=verdicts)

    def _tree(
        self,
        solution: Solution,
        seconds: float,
        group_of: Ints,
        supports: Bools,
        drops: Mapping[str, Ints],
    ) -> Phylogeny:
        patient, dropped = self._patient, dict(self._patient.dropped_mutations)
        for reason, positions in drops.items():
            ids = map(patient.mutations.__getitem__, positions.tolist())
            dropped.update(dict.fromkeys(ids, reason))
        if not len(solution.parent) and np.any(patient.values > 0):
            reasons = ", ".join(f"{len(each):,} {why}" for why, each in drops.items() if len(each))
            logging.getLogger("mubpipe").warning(
                "patient %r: the tree is empty, because the settings leave no mutation (%s); "
                "check --threshold, --min-depth and --min-support",
                patient.patient_id,
                reasons,
            )
        return Phylogeny(
            patient_id=patient.patient_id,
            samples=patient.samples,
            mutations=patient.mutations,
            genes=patient.genes,
            vaf=None if patient.binary else patient.values,
            depth=patient.depth,
            effects=patient.effects,
            sites=patient.sites,
            times=patient.times,
            group_of=group_of,
            supports=supports,
            parent=solution.parent,
            value=int(solution.value),
            lower_bound=int(solution.lower_bound),
            objective=self._settings.objective,
            method=solution.method,
            width=solution.width,
            row_width_bound=solution.row_width_bound,
            linear_bound=solution.linear_bound,
            certificate=solution.certificate,
            seconds=seconds,
            unknown_cells=self._unknown_cells,
            missing_cells=patient.missing_cells,
            dropped_samples=patient.dropped_samples,
            dropped_mutations=dropped,
        )


def _confirm(solution: Solution, recounted: int) -> None:
    """A fault of ours must fail the patient, and not pass for a proof."""
    if recounted != solution.value or solution.lower_bound > recounted:
        raise RuntimeError(
            f"the tree's value is {recounted}, but the solver gave {solution.value} with a lower "
            f"bound of {solution.lower_bound}"
        )
