"""Small phylogenies written by hand, and ways to read a figure back."""

import base64
import struct
import zlib
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from mubpipe._phylogeny import LIKELY_LOSS, POOR_FIT, Frequencies, Phylogeny
from mubpipe.results.draw._fonts import text_width

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "<img src=x onerror=\"document.title='hit'\">&amp;</svg></script>{{ 7*7 }}"


def phylogeny(groups, samples=None, **changes):
    """`groups` lists (support as "110", parent, genes or a mutation count), parents first."""
    supports = np.array([[bit == "1" for bit in support] for support, _, _ in groups])
    genes = [[None] * held if isinstance(held, int) else held.split() for _, _, held in groups]
    group_of = np.repeat(np.arange(len(groups)), [len(each) for each in genes])
    fields = {
        "patient_id": "P",
        "samples": samples or [f"S{n}" for n in range(supports.shape[1])],
        "mutations": [f"m{n}" for n in range(len(group_of))],
        "genes": [gene for each in genes for gene in each],
        "group_of": group_of,
        "supports": supports,
        "parent": np.array([parent for _, parent, _ in groups]),
        "objective": "rows",
        "method": "stars",
        "width": 2,
        "seconds": 0.5,
    }
    value = int(Phylogeny(**fields, value=0, lower_bound=0).clones().sum())
    return Phylogeny(**fields | {"value": value, "lower_bound": value} | changes)


def bushy(groups, samples, seed=0):
    """A random tree of this size, each group in some of its parent's samples."""
    rng = np.random.default_rng(seed)
    supports, parents = [np.ones(samples, bool)], [-1]
    while len(supports) < groups:
        parent = int(rng.integers(len(supports)))
        support = supports[parent] & (rng.random(samples) < 0.8)
        if support.any():
            supports.append(support)
            parents.append(parent)
    rows = [
        ("".join("01"[int(bit)] for bit in support), parent, " ".join(f"GENE{n}" for n in genes))
        for support, parent in zip(supports, parents, strict=True)
        for genes in [rng.integers(999, size=rng.geometric(0.15))]
    ]
    return phylogeny(rows, [f"Relapse Xeno {n} Spleen" for n in range(samples)])


def mixture(clusters, samples=None, **changes):
    """A result of the frequency model. `clusters` lists (proportions, parent, genes or a count)."""
    proportion = np.array([shares for shares, _, _ in clusters], float)
    ccf = proportion.copy()
    for cluster in reversed(range(len(clusters))):
        if clusters[cluster][1] >= 0:
            ccf[clusters[cluster][1]] += ccf[cluster]
    supports = ["".join("01"[int(share > 0)] for share in row) for row in ccf]
    tree = phylogeny([(s, *each[1:]) for s, each in zip(supports, clusters, strict=True)], samples)
    depth = np.full(ccf[tree.group_of].T.shape, 200)
    fit = Frequencies(
        ccf=ccf,
        ccf_error=np.full(ccf.shape, 0.02),
        proportion=proportion,
        var_read_prob=np.full(depth.shape, 0.4),
        purity=np.full(len(depth), 0.8),
        flags=[None] * len(tree.mutations),
        assumed="diploid",
        error_rate=0.001,
        overdispersion=0.0,
    )
    vaf = np.random.default_rng(0).binomial(depth, 0.4 * ccf[tree.group_of].T) / depth
    fields = {"frequencies": fit, "vaf": vaf, "depth": depth, "width": None}
    return replace(tree, **fields | {"value": 12345, "lower_bound": 12345} | changes)


def mixed(clusters, samples, sites=3, times=4, seed=0):
    """A random result of the frequency model, with long names and some flagged mutations."""
    rng = np.random.default_rng(seed)
    shares = rng.gamma(1, size=(clusters, samples)) * (rng.random((clusters, samples)) < 0.2)
    shares[np.arange(clusters), np.arange(clusters) % samples] += 0.1
    shares[0] += 0.01
    rows = [
        (row, int(rng.random() * n) if n else -1, " ".join(f"GENE{gene}" for gene in genes))
        for n, row in enumerate(shares / shares.sum(axis=0))
        for genes in [rng.integers(999, size=rng.geometric(0.1))]
    ]
    tree = mixture(
        rows,
        [f"Relapse Xeno {n} Spleen" for n in range(samples)],
        patient_id=f"F{clusters}x{samples}",
        sites=[f"Lymph node {n % sites}" for n in range(samples)],
        times=[f"2020-{n % times + 1:02}-15" for n in range(samples)],
    )
    flags = rng.choice([None, POOR_FIT, LIKELY_LOSS], len(tree.mutations), p=[0.96, 0.02, 0.02])
    return replace(tree, frequencies=replace(tree.frequencies, flags=flags.tolist()))


def parse(svg):
    return ElementTree.fromstring(svg)


def texts(element):
    return [text.text for text in element.iter() if text.tag.endswith(("text", "tspan"))]


def tips(svg):
    return [title.text for title in parse(svg).iter(f"{SVG}title")]


def branches(svg):
    """Each group's element."""
    return {int(g.get("data-group")): g for g in parse(svg).iter(f"{SVG}g") if g.get("data-group")}


def text_boxes(svg):
    """(left, top, right, bottom) of each text that is not turned."""
    boxes = []
    for text in parse(svg).iter(f"{SVG}text"):
        if not text.get("transform"):
            size = float(text.get("font-size", 11))
            width = text_width("".join(text.itertext()), size)
            shift = {"end": width, "middle": width / 2}.get(text.get("text-anchor"), 0)
            left, base = float(text.get("x")) - shift, float(text.get("y"))
            boxes.append((left, base - 0.75 * size, left + width, base + 0.15 * size))
    return np.array(boxes)


def picture(svg):
    """The embedded PNG, as rows x columns of "#rrggbb"."""
    link = parse(svg).find(f"{SVG}image").get("{http://www.w3.org/1999/xlink}href")
    png = base64.b64decode(link.partition(",")[2])
    _, height = struct.unpack(">II", png[16:24])
    lines = np.frombuffer(zlib.decompress(png[41:-16]), np.uint8).reshape(height, -1)
    rows = []
    for line in lines:
        colours = line[1:].reshape(-1, 3)
        rows.append(rows[-1] if line[0] == 2 else ["#" + rgb.tobytes().hex() for rgb in colours])
    return np.array(rows)
