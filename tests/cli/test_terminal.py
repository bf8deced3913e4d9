from mubpipe.cli._terminal import table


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
