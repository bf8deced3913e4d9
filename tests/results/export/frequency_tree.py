"""A small patient of the frequency model, with every figure known."""

import numpy as np

from mubpipe._phylogeny import IN_NO_SAMPLE, POOR_FIT, Frequencies, Phylogeny

#: Groups x samples. G0 has the children G1 and G2, and G1 has G3, which has no clone.
PROPORTION = np.array([[0.5, 0, 0.2], [0.25, 0.996, 0], [0.25, 0.004, 0.8], [0, 0, 0]])
CCF = np.array([[1, 1, 1], [0.25, 0.996, 0], [0.25, 0.004, 0.8], [0.01, 0, 0]])


def frequency_tree(patient_id="P", **changes):
    group_of = np.array([0, 0, 1, 2, 2, 3, -1])
    depth = np.full((3, 7), 200)
    alt = np.rint(0.4 * np.vstack([CCF, np.zeros(3)])[group_of].T * depth)
    depth[2, 2], depth[1, 1] = -1, 0
    fit = Frequencies(
        ccf=CCF,
        ccf_error=np.full((4, 3), 0.02),
        proportion=PROPORTION,
        var_read_prob=np.full((3, 7), 0.4),
        purity=np.full(3, 0.8),
        flags=[None, None, None, None, POOR_FIT, POOR_FIT, None],
        assumed="diploid",
        error_rate=0.001,
        overdispersion=0.0,
        margin=np.array([-1, 9000, 12, 0]),
    )
    fields = {
        "patient_id": patient_id,
        "samples": ["a", "b", "c"],
        "mutations": [f"m{n}" for n in range(7)],
        "genes": ["TP53", None, "TP53", "KRAS", None, patient_id, "APC"],
        "sites": ["Primary", "Primary", "liver"],
        "times": ["30", "30", "4"],
        "vaf": np.where(depth == 0, np.nan, alt / 200),
        "depth": depth,
        "frequencies": fit,
        "group_of": group_of,
        "supports": np.array([[1, 1, 1], [1, 1, 0], [1, 1, 1], [0, 0, 0]], bool),
        "parent": np.array([-1, 0, 0, 1]),
        "value": 12345,
        "lower_bound": 12345,
        "objective": "rows",
        "method": "stars",
        "width": None,
        "seconds": 0.5,
        "dropped_mutations": {"m6": IN_NO_SAMPLE},
        "edge_support": ["certain", "certain", "ambiguous", "ambiguous"],
    }
    return Phylogeny(**fields | changes)
