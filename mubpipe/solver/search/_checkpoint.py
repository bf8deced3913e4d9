"""A search as bytes, to go on from in a later run. The bytes are NumPy arrays, never pickles."""

import hashlib
import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from mubpipe.solver.search._frontier import Frontier
from mubpipe.solver.search._prefix import Incumbent, Prefix, Prices, StarCost, Stars

_VERSION = 3


def save(problem: Sequence[StarCost], method: str, frontier: Frontier) -> bytes:
    tables: dict[int, Prices] = {}  # Sibling prefixes share their prices.

    def key_of(prices: Prices) -> int:
        tables[id(prices)] = prices
        return id(prices)

    states = [
        {
            "incumbent": state.incumbent._replace(parent=state.incumbent.parent.tolist()),
            "prices": key_of(state.prices),
            "numbers": {k: v for k, v in vars(state).items() if isinstance(v, int | float)},
            "arrays": {k: v.tolist() for k, v in vars(state).items() if isinstance(v, np.ndarray)},
            "open": [
                [p.guesses, p.bound, key_of(p.prices), [*p.scores.items()], p.estimate]
                for p in frontier.open(component)
            ],
        }
        for component, state in enumerate(frontier.states)
    ]
    raises = [[key, prices.raises] for key, prices in tables.items()]
    head = {"problem": _fingerprint(problem, method), "states": states, "raises": raises}
    arrays: dict[str, Any] = {"head": np.frombuffer(json.dumps(head).encode(), dtype=np.uint8)}
    for key, prices in tables.items():
        arrays |= {f"{key}.{i}": each for i, each in enumerate([prices.credit, *prices.stars])}
    np.savez(file := io.BytesIO(), **arrays)
    return file.getvalue()


def restore(problem: Sequence[StarCost], method: str, frontier: Frontier, data: bytes) -> None:
    """Bring a new frontier up to date, unless the bytes are damaged or are of another problem."""
    try:
        arrays = dict(np.load(io.BytesIO(data), allow_pickle=False))
        head = json.loads(arrays["head"].tobytes())
    except Exception:  # The archive's checksums and NumPy's reader fail in many ways.
        return
    if head.get("problem") != _fingerprint(problem, method):
        return
    tables = {}
    for key, raises in head["raises"]:
        credit, *stars = (arrays[f"{key}.{i}"] for i in range(1 + len(Stars._fields)))
        tables[key] = Prices(credit, Stars(*stars), raises)
    for state, saved in zip(frontier.states, head["states"], strict=True):
        value, guesses, parent = saved["incumbent"]
        state.incumbent = Incumbent(value, tuple(guesses), np.array(parent, dtype=np.int64))
        state.prices = tables[saved["prices"]]
        state.waiting = [
            Prefix(tuple(g), bound, tables[key], dict(scores), estimate)
            for g, bound, key, scores, estimate in sorted(saved["open"])
        ]
        vars(state).update(saved["numbers"])
        vars(state).update({k: np.array(v) for k, v in saved.get("arrays", {}).items()})


def _fingerprint(problem: Sequence[StarCost], method: str) -> str:
    digest = hashlib.sha256(f"{_VERSION} {method}".encode())
    for cost in problem:
        for array in cost.identity():
            digest.update(array.tobytes())
    return digest.hexdigest()
