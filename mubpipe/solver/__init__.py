"""Private. The Minimum Uncovering Branching solver: no Dask, no Arrow, no input files."""
