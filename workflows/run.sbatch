#!/usr/bin/env bash
#SBATCH --job-name=mubpipe
#SBATCH --output=mubpipe-%j.out
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=8
#SBATCH --mem=16G
#SBATCH --time=12:00:00
#
# Solve, verify and report a cohort on the cores of one node. With mubpipe on the PATH:
#
#   sbatch workflows/run.sbatch COHORT DIR [options of `mubpipe run`, such as --threshold 0.05]
#
# COHORT may be a config. If the job runs out of time, the same command resumes it.
# For workers on several nodes, use `mubpipe submit` instead.
set -euo pipefail

if (($# < 2)); then
    echo "usage: sbatch run.sbatch COHORT DIR [OPTIONS]" >&2
    exit 2
fi
cohort=$1 out=$2
shift 2

# Status 1 means that some patients failed. The others still get their report.
status=0
mubpipe run "$cohort" --out "$out" --workers "${SLURM_CPUS_PER_TASK:-1}" "$@" || status=$?
((status <= 1)) || exit "$status"

mubpipe verify "$out"
mubpipe report "$out"
exit "$status"
