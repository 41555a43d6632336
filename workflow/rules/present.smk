rule figure:
    """One figure, from saved results alone."""
    input:
        lambda w: plan.figure_inputs(config, w.figure),
    output:
        report("figures/{figure}.png", category="Figures"),
        "figures/{figure}.pdf",
    log:
        "data/logs/figures/{figure}.log",
    resources:
        mem_mb=600,
        runtime=2,
    params:
        job=lambda w: jobs.figure_job(config, w.figure),
    shell:
        JOB


rule claims:
    """The paper's checkable claims, each with a verdict."""
    input:
        plan.claim_inputs(config),
    output:
        report("figures/claims.md", category="Claims"),
    log:
        "data/logs/claims.log",
    resources:
        mem_mb=600,
        runtime=2,
    params:
        job=jobs.job("claims", config=config),
    shell:
        JOB
