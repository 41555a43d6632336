rule first_seed:
    """The runs that the paper's figures show at one lambda."""
    input:
        plan.COMPILED,
        plan.DATA,
    output:
        plan.FIRST_SEED,
    log:
        "data/logs/{experiment}/first_seed_{group}.log",
    priority: FOR_A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=800,
        runtime=5,
    params:
        job=lambda w: jobs.first_seed_job(config, w.experiment, w.group),
    shell:
        JOB


rule minimiser:
    """The exact answer, from which distances are measured."""
    input:
        lambda w: plan.minimiser_inputs(w.experiment),
    output:
        plan.MINIMISER,
    log:
        "data/logs/{experiment}/minimiser.log",
    priority: FOR_A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.analysis_job(config, "minimiser", w.experiment),
    shell:
        JOB


rule run:
    """One solver with one setting, on each seed that needs it."""
    input:
        lambda w: plan.run_inputs(w.experiment),
    output:
        plan.RUN,
    log:
        "data/logs/{experiment}/{run}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=lambda w: jobs.run_job(config, w.experiment, w.run),
    shell:
        JOB


rule l_curve:
    """A path over many values of alpha."""
    input:
        plan.DEFAULT_COMPILED,
        plan.DATA,
    output:
        plan.L_CURVE,
    log:
        "data/logs/{experiment}/l_curve.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.analysis_job(config, "l_curve", w.experiment, **config[w.experiment]["l_curve"]),
    shell:
        JOB


rule printed:
    """One algorithm as the paper prints it, and in its stable form, at one lambda."""
    input:
        plan.COMPILED,
        plan.DATA,
    output:
        plan.PRINTED,
    log:
        "data/logs/{experiment}/printed_{algorithm}_{lam}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.printed_job(config, int(w.algorithm), float(w.lam)),
    shell:
        JOB


rule variants:
    """CCD against RCG at one lambda, with each of our choices made otherwise."""
    input:
        plan.COMPILED,
    output:
        plan.VARIANTS,
    log:
        "data/logs/{experiment}/variants_{lam}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.variants_job(config, w.experiment, float(w.lam)),
    shell:
        JOB


rule long_variants:
    """The runs at one lambda in full: on the paper's printed numbers, and on other spikes."""
    input:
        plan.COMPILED,
    output:
        plan.LONG_VARIANTS,
    log:
        "data/logs/{experiment}/long_variants_{group}.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=10,
    params:
        job=lambda w: jobs.long_variants_job(config, w.experiment, w.group),
    shell:
        JOB


rule variant_references:
    """The exact answer, and FISTA's, for spikes of other amplitudes."""
    input:
        plan.COMPILED,
    output:
        plan.VARIANT_REFERENCES,
    log:
        "data/logs/spikes/variant_references.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=jobs.variant_references_job(config),
    shell:
        JOB
