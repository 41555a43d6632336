# snakemake --profile workflow/profiles/slurm
# It needs snakemake-executor-plugin-slurm, and a file system that the nodes share.
executor: slurm
jobs: 50
latency-wait: 60
retries: 1
# Each rule declares its memory and time. Add what your site asks for:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: short
