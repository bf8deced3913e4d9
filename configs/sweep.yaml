# How much do the trees depend on the threshold? A list gives one result folder for each value,
# and sweep.parquet to compare them. After `make demo`:
#
#   .venv/bin/mubpipe run configs/sweep.yaml
#   .venv/bin/mubpipe report demo/sweep
version: 1

input: ../demo/cohort.parquet
out: ../demo/sweep
threshold: [0.02, 0.05, 0.1]
time_limit: 120
