"""Private. From one patient to its phylogeny: calls cells, then drives the solver."""
