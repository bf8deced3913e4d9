"""Provably smallest perfect phylogenies for whole tumour cohorts."""
