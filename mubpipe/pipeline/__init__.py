"""Private. Runs a cohort on Dask: config, partitions, prefix tasks, clusters, resume."""
