"""The short first attempt that each patient gets within its batch, and that settles most."""

import dataclasses
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from mubpipe._errors import MubpipeError
from mubpipe._patient import Failure, Patient
from mubpipe._phylogeny import EdgeSupport, Phylogeny
from mubpipe._settings import Settings
from mubpipe.analysis import Analysis, edge_support
from mubpipe.pipeline.tasks._reuse import PrefixRow, SavedSearch
from mubpipe.results import PartEntry
from mubpipe.solver import ENTRIES_PER_SECOND, MAX_ENTRIES

#: Long enough that a hard patient's trip to the driver and back is a small part of its cost.
FIRST_ATTEMPT = 0.3
#: Work that cannot pause loses its first attempt, which must not be much of the time limit. So a
#: limit this short is spent all at once, and a patient with this many cells goes without one.
_SHORT_LIMIT, _MANY_CELLS = 1.0, 250_000
#: No step is given less than this share of a limit, so the limit cannot have cut a quicker run.
_LEAST_SHARE = 1 / 8


@dataclass(frozen=True, eq=False)
class Unfinished:
    """A patient that needs tasks of its own."""

    patient_id: str
    settings: Settings
    model: str
    analysis: Analysis
    #: The tasks of the earlier runs that it goes on from.
    prefixes: Sequence[PrefixRow]
    #: The tree, if all that is left to find is the support of its edges.
    phylogeny: Phylogeny | None = None
    #: Of the time limit, once there is a tree.
    remaining: float = 0.0
    #: Of its first attempt.
    warnings: Sequence[str] = ()


def begin(patient: Patient, settings: Settings, saved: SavedSearch) -> Unfinished:
    analysis = Analysis(patient, settings, saved.checkpoint)
    model = settings.model_for(patient)
    return Unfinished(patient.patient_id, settings, model, analysis, saved.prefixes)


def attempt(patient: Patient, settings: Settings, saved: SavedSearch) -> Phylogeny | Unfinished:
    """The result, if it comes quickly and more time would add nothing."""
    began = time.monotonic()
    if _can_pause(settings):
        unfinished = begin(patient, settings, saved)
        analysis = unfinished.analysis
        analysis.advance(FIRST_ATTEMPT)
        if analysis.job is None or not analysis.job.finished:
            return unfinished
        phylogeny = analysis.finish()
    elif saved.checkpoint or patient.values.size > _MANY_CELLS:
        return begin(patient, settings, saved)
    else:
        whole = settings.time_limit <= _SHORT_LIMIT
        short = settings.time_limit if whole else FIRST_ATTEMPT
        analysis = Analysis(patient, dataclasses.replace(settings, time_limit=short))
        analysis.advance(short)
        phylogeny = analysis.finish()
        # It stands only if a shortened limit cannot have shaped it.
        proved = _is_settled(phylogeny, settings) and settings.unknown != "impute"
        spent = time.monotonic() - began
        if not (whole or proved or spent < short * _LEAST_SHARE):
            unfinished = begin(patient, settings, saved)
            unfinished.analysis.spend(spent)
            return unfinished
    if not settings.support:
        return phylogeny

    remaining = settings.time_limit - (time.monotonic() - began)
    groups = range(len(phylogeny.parent))
    found, cut_short = check_edges(groups, min(FIRST_ATTEMPT, remaining), phylogeny)
    phylogeny = dataclasses.replace(phylogeny, edge_support=[found[each] for each in groups])
    if not cut_short:
        return phylogeny
    remaining -= FIRST_ATTEMPT
    return Unfinished(
        patient.patient_id,
        settings,
        phylogeny.model,
        analysis,
        saved.prefixes,
        phylogeny,
        remaining,
    )


def check_edges(
    groups: Sequence[int], seconds: float, tree: Phylogeny
) -> tuple[dict[int, EdgeSupport], list[int]]:
    """The support of the edges above `groups`, and those for which more time might decide it."""
    began = time.monotonic()
    found = edge_support(tree, groups, max(0.0, seconds))
    hurried = time.monotonic() - began >= seconds / 2
    return found, [group for group in groups if hurried and found[group] == "undecided"]


def entry_of(
    phylogeny: Phylogeny, settings: Settings, key: str, warnings: Sequence[str] = ()
) -> PartEntry:
    decided = "undecided" not in (phylogeny.edge_support or ())
    cut_at = None if decided and _is_settled(phylogeny, settings) else settings.time_limit
    return PartEntry(phylogeny.patient_id, key, phylogeny.status, cut_at, warnings)


def time_may_help(seconds: float, settings: Settings) -> bool:
    """Whether a longer limit might improve a tree that was left unproved after `seconds`."""
    if settings.method == "linear":
        return False
    least = settings.time_limit * _LEAST_SHARE
    needs_highs = settings.method == "ilp" or settings.objective == "distinct"
    # A programme that is too large for the time left is refused at once.
    return seconds >= least or (needs_highs and least < MAX_ENTRIES / ENTRIES_PER_SECOND)


def guarded(patient_id: str, call: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `call`, or a `Failure`: even a fault of ours must not stop other patients."""
    try:
        return call(*arguments)
    except MubpipeError as error:
        return Failure(patient_id, str(error))
    except MemoryError:
        return Failure(patient_id, "the worker ran out of memory; raise cluster.memory")
    except Exception as error:
        return Failure(patient_id, f"internal error, please report it: {error!r}")


def _can_pause(settings: Settings) -> bool:
    """Whether the work can stop after the first attempt and go on from there."""
    plain = settings.objective == "rows" and settings.unknown != "impute" and not settings.optima
    return plain and settings.method != "ilp"


def _is_settled(phylogeny: Phylogeny, settings: Settings) -> bool:
    if phylogeny.status != "optimal":
        heuristic = settings.method == "linear" and _can_pause(settings)
        return heuristic and phylogeny.seconds < settings.time_limit
    return phylogeny.optima_complete is not False or len(phylogeny.optima) == settings.optima
