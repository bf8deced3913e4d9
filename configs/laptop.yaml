# A cohort on this machine. To try it from the top of the repository:
#
#   make demo
#   .venv/bin/mubpipe run configs/laptop.yaml
#
# Paths are relative to this file, and flags override it. docs/config.md lists every key.
version: 1

input: ../demo/cohort.parquet   # a file, a folder or a URL, or a list of them
out: ../demo/laptop

threshold: 0.05                 # present means VAF >= 0.05
min_support: 2                  # drop groups that rest on a single mutation
time_limit: 120                 # seconds for each patient; then the best tree so far is kept

# Settings for single patients. Changing one recomputes only that patient.
overrides:
  P00002:
    threshold: 0.03

cluster:
  kind: local
  workers: 2                    # leave it out for one on each core
  memory: 4GB                   # for each worker; a patient that needs more fails alone
