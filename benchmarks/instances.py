"""Seeded generators of hard instances, as samples x mutations matrices."""

from collections.abc import Callable
from functools import partial

import networkx as nx
import numpy as np

from mubpipe._arrays import Bools


def tumour(samples: int, mutations: int, seed: int) -> Bools:
    """Mixtures of the clones of a random tree, sequenced at depth 80 and called at VAF 0.05."""
    random = np.random.default_rng(seed)
    clones = 2 * samples
    carries = np.eye(clones)
    for clone in range(1, clones):
        carries[clone] += carries[random.integers(clone)]
    mixture = random.dirichlet(np.full(clones, 6 / clones), size=samples)
    vaf = (mixture @ carries)[:, random.integers(clones, size=mutations)] / 2
    return random.binomial(80, vaf) >= 4


def funnel(width: int, length: int, seed: int) -> Bools:
    """A few chains that grow by nearly the same samples and end one by one: small width."""
    random = np.random.default_rng(seed)
    samples = 3 * width * length
    shared = random.permutation(samples)
    columns = []
    for top in np.linspace(0.25, 1.1, width):
        arrival = shared + random.normal(0, samples / 20, samples)
        cuts = samples * random.uniform(0.15, top, round(length * (top - 0.1) / 0.575))
        columns.append(arrival[:, None] < cuts)
    return np.hstack(columns)


def tiles(samples: int, boards: int, board: int, count: int, tile: int, seed: int) -> Bools:
    """Height two: small sets that compete to cover a few large ones. These need real search."""
    random = np.random.default_rng(seed)
    large = [random.choice(samples, board, replace=False) for _ in range(boards)]
    small = [
        random.choice(large[random.integers(boards)], tile - random.integers(2), replace=False)
        for _ in range(count)
    ]
    return np.array([np.isin(np.arange(samples), each) for each in large + small]).T


def hitting_set(incident: Bools) -> Bools:
    """One group's best star is the fewest columns of `incident` that hit all of its rows."""
    rows, columns = incident.shape
    markers = np.repeat([[1, 0, 1, 1], [0, 1, 1, 0]], [columns] * 3 + [1], axis=1)
    return np.vstack([np.hstack([incident] * 3 + [np.ones((rows, 1), bool)]), markers.astype(bool)])


def cubic(vertices: int, seed: int) -> Bools:
    """Vertex cover in a random cubic graph, which is what makes the problem APX-hard."""
    edges = nx.random_regular_graph(3, vertices, seed).edges
    return hitting_set(np.array([[vertex in edge for vertex in range(vertices)] for edge in edges]))


GENERATED: dict[str, Callable[[], Bools]] = {
    "tumour_12x3k": partial(tumour, 12, 3_000, 1),
    "tumour_20x1k": partial(tumour, 20, 1_000, 2),
    "tumour_20x10k": partial(tumour, 20, 10_000, 3),
    "tumour_50x1500": partial(tumour, 50, 1_500, 4),
    "funnel_w4": partial(funnel, 4, 35, 5),
    "funnel_w6": partial(funnel, 6, 25, 6),
    "funnel_w10": partial(funnel, 10, 16, 7),
    "tiles_w36": partial(tiles, 60, 7, 56, 36, 11, 8),
    "tiles_w60": partial(tiles, 26, 13, 19, 60, 4, 9),
    **{f"cubic_100_{seed}": partial(cubic, 100, seed) for seed in range(8)},
    **{f"cubic_160_{seed}": partial(cubic, 160, seed) for seed in range(2)},
}
