receipts.create_prompts(*plan.FIGURES, "README", "claims")


rule figure:
    """One figure, from saved results alone."""
    input:
        lambda w: plan.figure_inputs(config, w.figure),
        lambda w: receipts.prompt(f"figures/{w.figure}.png", f"figures/{w.figure}.pdf"),
    output:
        report(
            "figures/{figure}.png",
            caption="../report/figure.rst",
            category="Figures",
            subcategory=lambda w: captions.group(w.figure),
            labels=lambda w: {"figure": CAPTIONS[w.figure].title},
        ),
        "figures/{figure}.pdf",
    log:
        "data/logs/figures/{figure}.log",
    priority: A_FIGURE
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=2,
    params:
        job=lambda w: jobs.figure_job(config, w.figure),
        caption=lambda w: CAPTIONS[w.figure].text,
    shell:
        PRESENT


rule captions:
    """The page that shows every figure with its caption."""
    input:
        expand("figures/{figure}.png", figure=plan.FIGURES),
        lambda w: receipts.prompt("figures/README.md"),
    output:
        "figures/README.md",
    log:
        "data/logs/captions.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=400,
        runtime=2,
    params:
        job=jobs.job("captions", config=config),
    shell:
        PRESENT


rule claims:
    """The paper's checkable claims, each with a verdict."""
    input:
        plan.claim_inputs(config),
        lambda w: receipts.prompt("figures/claims.md", "figures/claims.html"),
    output:
        "figures/claims.md",
        report(
            "figures/claims.html",
            caption="../report/claims.rst",
            category="Claims",
            labels={"page": "The paper's claims"},
        ),
    log:
        "data/logs/claims.log",
    conda:
        ENVIRONMENT
    resources:
        mem_mb=600,
        runtime=2,
    params:
        job=jobs.job("claims", config=config),
    shell:
        PRESENT
