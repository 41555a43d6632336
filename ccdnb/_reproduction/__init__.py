"""The experiments of the paper. The Snakemake workflow runs these as jobs."""
