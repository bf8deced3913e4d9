# A simulated cohort, and what release 0.2.0 stored for it. Never regenerate these files: later
# releases must read them as they are. Only the absolute paths were edited, to relative ones.
version: 1
input: cohort.parquet
sample_sheet: samples.tsv
out: results
support: true
overrides:
  P00003:
    threshold: 0.05
    optima: all
cluster:
  kind: local
  workers: 1
