# A cohort on a Slurm cluster. Set the paths, the queue and the account, and on a login node:
#
#   mubpipe submit --dry-run slurm.yaml    # read the job scripts
#   mubpipe submit slurm.yaml              # and log out
#
# Every node must see the input, the results, the logs and the installation of mubpipe.
# docs/cluster.md explains the rest.
version: 1

input: ../demo/cohort.parquet
out: ../demo/slurm
# threshold: 0.05               # for the presence model; without it, read counts use frequencies
time_limit: 3600

cluster:
  kind: slurm                   # or pbs, sge or lsf
  # queue: normal               # the partition; leave it out for the default one
  # account: my-lab
  # interface: ib0              # the network that the nodes share

  # Each worker job. It runs one worker on each core, and they share its memory.
  cores: 4
  memory: 16GB
  walltime: "04:00:00"          # a job that gets near it is replaced, and the run goes on

  # The number of jobs follows the work. For a fixed number, write `jobs: 8` instead.
  adapt:
    minimum: 1
    maximum: 16

  # The job that hands out the work. It has to outlast the run; if not, submit again to resume.
  driver:
    memory: 4GB
    walltime: "2-00:00:00"

  logs: mubpipe-logs            # job output, and during a run its TLS keys
  # prologue:                   # shell lines for the start of every job
  #   - module load python/3.12
  # directives:                 # further #SBATCH lines
  #   - --qos=long
  #   - --mem-per-cpu=4G        # in place of `memory`, where the site requires it
