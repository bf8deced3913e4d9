"""Check stored results against their input, with no code of the solver or the analysis.

The input's files are parsed by the same readers as in a run. All that follows is done anew.
"""

import logging
import time
from collections import Counter
from collections.abc import Iterator, Mapping

from mubpipe._errors import InputError
from mubpipe._patient import Failure, Patient
from mubpipe._wording import listed
from mubpipe.results import (
    SCHEMAS,
    DamagedTable,
    MalformedRows,
    StoredResults,
    added_since,
    decode,
    open_results,
)
from mubpipe.verify._calling import unusable_settings
from mubpipe.verify._claims import check_claims, check_lists
from mubpipe.verify._findings import Fault, Findings, NotTheInput, require
from mubpipe.verify._frequency_claims import check_frequency_claims
from mubpipe.verify._frequency_rows import check_frequency_rows
from mubpipe.verify._input_copy import check_copies
from mubpipe.verify._run_input import Paths, RunInput, Summary
from mubpipe.verify._stored_rows import check_presence_rows

NEVER_CHECKED = (
    "Never checked: the times, the names of the methods, the log of prefixes, the wording of "
    "the readers' reasons, and which of several equally good trees was chosen or ranked first."
)
_FAILED = "the failure of a patient whose input is usable"
_PROGRESS_SECONDS = 15


def verify_folder(url: str, seconds: float, moved: Mapping[str, Paths]) -> Iterator[Findings]:
    """The findings of each result folder. `seconds` is for each patient's proofs.

    InputError means that there is nothing to check, or nothing to check it against.
    """
    results = open_results(url)
    folders = results.sweep_folders()
    for each in folders.values() or [results]:
        findings = Findings(each.url)
        source = RunInput(each, moved)
        try:
            _check_folder(each, source, seconds, findings)
        except DamagedTable as error:
            findings.faults.append(str(error))
        yield findings
    if folders and (fault := _sweep_fault(results, folders)):
        yield Findings(results.url, [fault])


def _check_folder(
    results: StoredResults, source: RunInput, seconds: float, findings: Findings
) -> None:
    if changed := source.changed_files():
        findings.faults.append(f"the input has changed since the run: {listed(changed)}")
    summary = results.table("summary", ["patient_id", "status"]).to_pydict()
    findings.faults += _listing_faults(results, summary["patient_id"], summary["status"])
    spoke, misread = time.monotonic(), False
    for done, (row, patient) in enumerate(source.pairs()):
        try:
            _check_patient(results, row, patient, source, seconds, findings)
        except (Fault, MalformedRows) as fault:
            findings.faults.append(f"patient {row['patient_id']!r}: {fault}")
            misread |= isinstance(fault, NotTheInput)
        if time.monotonic() > spoke + _PROGRESS_SECONDS:
            spoke = time.monotonic()
            total = len(summary["status"])
            logging.getLogger("mubpipe").info("Checked %d of %d patients.", done + 1, total)
    if source.unlisted:
        findings.faults.append(f"summary: it lacks the input's {listed(sorted(source.unlisted))}")
    if (misread or source.unlisted) and not changed:
        findings.advice = source.older_release()


def _listing_faults(results: StoredResults, ids: list[str], statuses: list[str]) -> Iterator[str]:
    if twice := [each for each, times in Counter(ids).items() if times > 1]:
        yield f"summary: there are several rows for {listed(twice)}"
    for name in SCHEMAS:
        if strays := set(results.stored(name).patient_ids()).difference(ids):
            yield f"{name}: there are rows for {listed(sorted(strays))}, which the summary lacks"
    recorded = results.run.get("patients")
    due = {status: statuses.count(status) for status in ("optimal", "feasible", "failed")}
    for key, number in (due | {"total": len(ids)}).items():
        if isinstance(recorded, dict) and recorded.get(key) != number:
            yield f"summary: it has {number} patients as {key}, and run.json {recorded.get(key)}"


def _check_patient(
    results: StoredResults,
    summary: Summary,
    patient: Patient | Failure | None,
    source: RunInput,
    seconds: float,
    findings: Findings,
) -> None:
    if patient is None:
        raise NotTheInput("the input has no such patient")
    rows, settings = results.rows(patient.patient_id), source.settings_for(patient.patient_id)
    cause = patient.error if isinstance(patient, Failure) else unusable_settings(patient, settings)
    if summary["status"] == "failed":
        blank = added_since(source.version, "summary")
        filled_in = {column for column, value in summary.items() if value != blank.get(column)}
        bare = filled_in - {"threshold"} == {"patient_id", "status", "error"}
        require(bare, "summary: a failed patient must have an error, and no figures")
        require(not any(map(len, rows.values())), "summary: it is failed, and yet has a tree")
        if cause is None:
            findings.unchecked[_FAILED].append(patient.patient_id)
        return
    if cause is not None or isinstance(patient, Failure):
        raise NotTheInput(f"it has a tree, though it cannot be solved: {cause}")

    model = settings.model_for(patient)
    require(summary["model"] == model, f"summary: model is {summary['model']}, not {model}")
    stored = decode(summary, rows)
    check_copies(patient, stored, rows, source.version)
    if model == "frequency":
        check_frequency_rows(patient, settings, stored, summary, rows)
        check_lists(stored, settings, summary, rows["optima"])
        proved, open_claims = check_frequency_claims(stored, seconds)
        findings.estimated = True
    else:
        states = check_presence_rows(patient, settings, stored, summary, rows)
        check_lists(stored, settings, summary, rows["optima"])
        proved, open_claims = check_claims(stored, states, settings, seconds, source.version)
    findings.trees += 1
    findings.proved += proved
    for claim in open_claims:
        findings.unchecked[claim].append(patient.patient_id)


def _sweep_fault(results: StoredResults, folders: dict[str, StoredResults]) -> str | None:
    """The sweep's table must be its folders' summaries, each under its folder's threshold."""
    thresholds = {entry["folder"]: entry["threshold"] for entry in results.run["sweep"]}
    due: Counter[tuple[object, ...]] = Counter()
    try:
        for name, folder in folders.items():
            if folder.run["config"].get("threshold") != thresholds[name]:
                return f"run.json: {name} was not run at the threshold {thresholds[name]}"
            rows = (row | {"threshold": thresholds[name]} for row in folder.summary_rows())
            due.update(tuple(row.values()) for row in rows)
        found = Counter(tuple(row.values()) for row in results.table("sweep").to_pylist())
    except InputError as error:
        return str(error)
    if patients := {str(row[0]) for row in (found - due) + (due - found)}:
        return f"sweep: it differs from the folders' summaries for {listed(sorted(patients))}"
    return None
