from mubpipe.cli._terminal import _patient_tables, gap_lines, table
from mubpipe.pipeline.tasks._progress import Gap, RunProgress


def test_a_table_aligns_text_left_and_numbers_right():
    rows = [("a", 1234, 0.5), ("patient-b", None, 12.0)]
    assert table(rows, ["patient", "value", "seconds"]).splitlines() == [
        "patient    value  seconds",
        "a           1234    0.500",
        "patient-b      -   12.000",
    ]


def test_ids_stay_text_and_stay_whole_on_any_terminal(monkeypatch):
    for name, value in {"COLUMNS": "20", "TERM": "dumb", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)
    ids = ["[bold]P1[/bold]", "[/]", ":smile:", "long id " * 200 + "end", "a\x1b[2J\nb"]
    lines = table([(each, 1) for each in ids]).splitlines()
    assert [line[:-1].rstrip() for line in lines] == [*ids[:-1], r"a\x1b[2J\nb"]


def test_each_model_has_its_own_table_and_costs_are_not_shown_in_thousandths():
    row = {"status": "feasible", "method": "stars", "value": 12345, "lower_bound": 12000}
    row |= {"samples": 3, "mutations": 50, "groups": 6, "distinct_clones": 5, "seconds": 1.0}
    rows = [row | {"patient_id": "A", "model": "frequency", "width": None}]
    rows += [row | {"patient_id": "B", "model": "presence", "width": 2}]
    frequency, presence = (
        dict(zip(*map(str.split, each.splitlines()), strict=True)) for each in _patient_tables(rows)
    )
    assert [frequency[key] for key in ("cost", "clusters", "distinct_clones")] == [
        "12.345",
        "6",
        "5",
    ]
    assert [presence[key] for key in ("value", "groups", "width")] == ["12345", "6", "2"]

    searching = RunProgress(activity="", gaps=[Gap("A", 12500, 12000, 1.0, 2, "frequency")])
    assert gap_lines(searching) == [
        "  A: best cost 12.500, bound 12.000, gap 4.00%, 1.0 s, 2 tasks"
    ]
