"""A search as bytes, to go on from in a later run. The bytes are NumPy arrays, never pickles."""

import hashlib
import io
import json
from typing import Any

import numpy as np

from mubpipe.solver.digraph import Part
from mubpipe.solver.search._frontier import Frontier
from mubpipe.solver.search._prefix import Best, Prefix
from mubpipe.solver.stars import Pace, Prices, Progress, Stage, Stars

_VERSION = 1


def save(parts: list[Part], method: str, frontier: Frontier) -> bytes:
    tables: dict[int, Prices] = {}  # Sibling prefixes share their prices.

    def key_of(prices: Prices) -> int:
        tables[id(prices)] = prices
        return id(prices)

    states = [
        {
            "best": [each.best.value, each.best.guesses, each.best.parent.tolist()],
            "prices": key_of(each.prices),
            "counters": [
                each.stage,
                each.floor,
                each.steps,
                each.last_gain,
                each.climbs,
                each.height,
            ],
            "open": [
                [p.guesses, p.bound, key_of(p.prices), [*p.scores.items()], p.height]
                for p in frontier.open(part)
            ],
        }
        for part, each in enumerate(frontier.progress)
    ]
    paces = [[key, prices.pace] for key, prices in tables.items()]
    head = {"problem": _fingerprint(parts, method), "parts": states, "paces": paces}
    arrays: dict[str, Any] = {"head": np.frombuffer(json.dumps(head).encode(), dtype=np.uint8)}
    for key, prices in tables.items():
        arrays |= {f"{key}.{i}": each for i, each in enumerate([prices.credit, *prices.stars])}
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def load(parts: list[Part], method: str, data: bytes) -> list[Progress] | None:
    """None if the bytes are damaged, or were saved for another problem or by another version."""
    try:
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        head = json.loads(arrays["head"].tobytes())
    except Exception:  # The archive's checksums and NumPy's reader fail in many ways.
        return None
    if head.get("problem") != _fingerprint(parts, method):
        return None
    tables = {}
    for key, pace in head["paces"]:
        credit, *stars = (arrays[f"{key}.{i}"] for i in range(5))
        tables[key] = Prices(credit, Stars(*stars), Pace(*pace))
    restored = []
    for state in head["parts"]:
        value, guesses, parent = state["best"]
        stage, *counters = state["counters"]
        best = Best(value, tuple(guesses), np.array(parent, dtype=np.int64))
        waiting = [
            Prefix(tuple(g), bound, tables[key], dict(scores), height)
            for g, bound, key, scores, height in sorted(state["open"])
        ]
        prices = tables[state["prices"]]
        restored.append(Progress(best, prices, Stage(stage), waiting, *counters))
    return restored


def _fingerprint(parts: list[Part], method: str) -> str:
    digest = hashlib.sha256(f"{_VERSION} {method}".encode())
    for part in parts:
        for array in (part.bits, part.base, part.child, part.centre, np.int64(part.merges)):
            digest.update(array.tobytes())
    return digest.hexdigest()
