import os
import threading
import time

import pytest

from mubpipe._errors import MubpipeError
from mubpipe.results.store import _lock
from mubpipe.results.store._lock import HEARTBEAT, FolderLock, is_alive
from mubpipe.results.store._parts import pack, unpack
from mubpipe.results.store._run_record import changed_inputs, fingerprints
from mubpipe.results.store._store import Store


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setattr(_lock, "_INTERVAL", 0.01)
    store = Store(str(tmp_path / "out"))
    store.claim()
    return store


def beat_elsewhere(store):
    store.write_json(HEARTBEAT, {"token": "t", "host": "node7", "pid": 1, "time": time.time()})


def test_a_driver_on_another_machine_keeps_the_folder_while_its_heart_beats(store, monkeypatch):
    beat_elsewhere(store)
    assert is_alive(store.read_json(HEARTBEAT))
    with monkeypatch.context() as patch, pytest.raises(MubpipeError, match="process 1 on node7"):
        patch.setattr(time, "sleep", lambda _: beat_elsewhere(store))
        FolderLock(store).__enter__()

    monkeypatch.setattr(_lock, "_SILENCE", 0.05)
    with FolderLock(store):
        assert store.read_json(HEARTBEAT)["pid"] == os.getpid()
    assert store.read(HEARTBEAT) is None


def test_a_driver_whose_folder_was_taken_stops_and_leaves_it(store):
    with pytest.raises(MubpipeError, match="node7"), FolderLock(store) as lock:
        for _ in range(10_000):
            beat_elsewhere(store)
            threading.Event().wait(0.01)
            lock.check()
    assert store.read_json(HEARTBEAT)["host"] == "node7"


def test_tables_are_copied_where_there_are_no_hard_links(store, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    store.write("a", b"rows")
    store.publish("table", ["a"])
    assert store.read("table/a") == b"rows"


def test_damage_to_packed_values_never_gives_other_values():
    content = pack({"entries": list(range(30))})
    whole = unpack(content)
    assert whole["entries"] == list(range(30))
    for at in range(len(content)):
        assert unpack(content[:at]) is None
        assert unpack(content[:at] + bytes([content[at] ^ 4]) + content[at + 1 :]) in (None, whole)


def test_changed_inputs_are_named_and_moved_ones_are_not(tmp_path):
    a, b, c = paths = [tmp_path / name for name in "abc"]
    for path in paths:
        path.write_text(path.name)
    recorded = fingerprints([str(a), str(b)])
    assert changed_inputs(recorded, [str(a), str(b)]) == []
    assert changed_inputs(recorded, [str(a), str(c)]) == [str(b), str(c)]
    c.write_text("b")
    assert changed_inputs(recorded, [str(a), str(c)]) == []
    a.write_text("b")
    b.write_text("a")
    assert changed_inputs(recorded, [str(a), str(b)]) == [str(a), str(b)]
