rule minimiser:
    """The exact answer, from which distances are measured."""
    input:
        plan.DATA,
    output:
        plan.MINIMISER,
    log:
        "data/logs/{experiment}/minimiser.log",
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.analysis_job(config, "minimiser", w.experiment),
    shell:
        JOB


rule run:
    """One solver run, on the first seed."""
    input:
        lambda w: plan.run_inputs(w.experiment),
    output:
        plan.RUN,
    log:
        "data/logs/{experiment}/{run}.log",
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=lambda w: jobs.run_job(config, w.experiment, w.run, config["seeds"][:1]),
    shell:
        JOB


rule replicate:
    """The same run on the other seeds."""
    input:
        plan.DATA,
    output:
        plan.REPLICATES,
    log:
        "data/logs/{experiment}/{run}_replicates.log",
    resources:
        mem_mb=800,
        runtime=10,
    params:
        job=lambda w: jobs.run_job(config, w.experiment, w.run, config["seeds"][1:]),
    shell:
        JOB


rule l_curve:
    """A path over many values of alpha."""
    input:
        plan.DATA,
    output:
        plan.L_CURVE,
    log:
        "data/logs/{experiment}/l_curve.log",
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.analysis_job(config, "l_curve", w.experiment, **config[w.experiment]["l_curve"]),
    shell:
        JOB


rule printed:
    """Algorithm 4 as the paper prints it, at one lambda."""
    input:
        plan.DATA,
    output:
        plan.PRINTED,
    log:
        "data/logs/{experiment}/printed_{lam}.log",
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.printed_job(config, float(w.lam)),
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
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=lambda w: jobs.variants_job(config, w.experiment, float(w.lam)),
    shell:
        JOB


rule variant_minimisers:
    """The exact answer for spikes of other amplitudes."""
    input:
        plan.COMPILED,
    output:
        plan.VARIANT_MINIMISERS,
    log:
        "data/logs/spikes/variant_minimisers.log",
    resources:
        mem_mb=400,
        runtime=5,
    params:
        job=jobs.variant_minimisers_job(config),
    shell:
        JOB
