# What the jobs need under `snakemake --sdm conda`. ccdnb itself comes from the checkout.
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - markdown-it-py >=3
  - matplotlib-base >=3.8.4
  - numba >=0.60
  - numpy >=2.0
  - pillow >=10.3
  - psutil >=5.9
  - scipy >=1.13
  - tqdm >=4.66
