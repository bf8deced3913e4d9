# A simulated cohort, and what release 0.1.0 stored for it. Never regenerate these files: later
# releases must read them as they are. Only the absolute paths were edited, to relative ones.
version: 1
input: cohort.parquet
out: results
threshold: [0.05, 0.2]
min_depth: 10
optima: all
support: true
overrides:
  P00002:
    objective: distinct
    unknown: drop
  P00003:
    threshold: 0.1
    unknown: impute
    min_support: 2
cluster:
  kind: local
  workers: 1
