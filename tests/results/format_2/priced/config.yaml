# A simulated patient whose proof needs prices, and what release 0.2.0 stored for it. Never
# regenerate these files. Only the absolute paths were edited, to relative ones.
version: 1
input: matrix.tsv
out: results
cluster:
  kind: local
  workers: 1
