# Laid over config.yaml, this runs the same rules in seconds. Its figures are not the paper's.
seeds: [0, 1]
long_seed_count: 1
denoising: { size: 48, corner: [170, 220], lams: [1, 100], cg_steps: [1], budgets: [20] }
spikes: { size: 100, lams: [0.1, 100], cg_steps: [5], budgets: [20, 60] }
pressure: { size: 16, lams: [10], cg_steps: [5], budgets: [20, 60], l_curve: { count: 5 } }
