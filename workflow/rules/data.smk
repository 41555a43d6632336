rule compile:
    """Fill Numba's cache once, before the runs start side by side."""
    input:
        receipts.records_prompt(),
    output:
        plan.COMPILED,
    log:
        "data/logs/compile.log",
    priority: FOR_A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=10,
    params:
        job=jobs.job("compile", methods=["ccd", "rcg"]),
    shell:
        JOB


rule compile_default:
    """The same for our own solver, for which the paper's figures need not wait."""
    input:
        plan.COMPILED,
    output:
        plan.DEFAULT_COMPILED,
    log:
        "data/logs/compile_default.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=10,
    params:
        job=jobs.job("compile", methods=["subspace"]),
    shell:
        JOB


rule synthesise:
    """The true model, its clean data, and noisy data for every seed."""
    input:
        receipts.records_prompt(),
    output:
        plan.DATA,
    log:
        "data/logs/{experiment}/synthetic.log",
    priority: FOR_A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=2,
    params:
        job=lambda w: jobs.synthesis_job(config, w.experiment),
    shell:
        JOB


rule condition:
    """The condition number of the least-squares step at one lambda."""
    input:
        plan.COMPILED,
    output:
        plan.CONDITION,
    log:
        "data/logs/{experiment}/condition_{lam}.log",
    priority: FOR_A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=5,
    params:
        job=lambda w: jobs.analysis_job(config, "condition", w.experiment, lam=float(w.lam)),
    shell:
        JOB
