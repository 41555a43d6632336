# Every number of the three experiments. A budget is in pairs: one A and one adjoint.
# The paper gives neither its image nor its true models, so those here are stand-ins.

# The figures show the first seed. The claims are judged over all of them.
seeds: [0, 1, 2, 3, 4, 5, 6, 7, 8, 9]
# How many of them the variants take to the larger budget, which costs ten times the smaller.
long_seed_count: 2

denoising:
  size: 382
  corner: [40, 65] # Row and column of the crop in Matplotlib's sample photograph.
  noise: { level: 0.15, cut: 0.25 } # Of the largest datum; of the Nyquist wavenumber.
  alpha: 10
  lams: [1, 100, 1000, 10000]
  cg_steps: [1, 5, 10]
  memory: 20
  budgets: [100]
  picture: { lam: 1, memory: 50, cg_steps: 1 } # Figure 1

spikes:
  size: 500
  extent: [0, 2] # km
  depth: 0.1 # km
  scale: 0.01 # The paper's c.
  positions: [0.3206, 0.6814, 1.002, 1.3226, 1.6834] # km
  amplitudes: [10, -7, 5, 9, -6]
  noise: { level: 0.15, cut: 0.2 }
  alpha: 10000
  lams: [0.05, 0.1, 1, 100]
  cg_steps: [1, 5, 10, 20]
  memory: 100
  budgets: [100, 1000]
  printed_fista_step: 0.0001
  # Not in the paper: breakdown tolerances for the algorithms as printed, and other true models.
  printed_tolerances: [1.0e-20, 1.0e-6, 1.0e-3]
  variants: [{ amplitude: 1 }, { amplitude: 3 }, { amplitude: 10 }]

pressure:
  size: 50
  extent: [-1.2, 1.2] # km
  depth: 0.455 # km
  scale: 5851.5 # The paper's c.
  scale_factor: 0.01 # With c as printed, 1 MPa would move the surface by 8.4 m.
  blocks: # km and MPa
    - { x: [-0.83, 0.0], y: [-0.73, -0.15], value: 1.0 }
    - { x: [-0.24, 0.73], y: [0.15, 0.83], value: -0.6 }
    - { x: [0.34, 0.93], y: [-0.83, -0.34], value: 0.5 }
  noise: { level: 0.15, cut: 0.25 } # The level in the caption of Figure 8.
  printed_noise_level: 0.0015 # The level in the text.
  alpha: 0.1
  lams: [5, 10, 50, 100]
  cg_steps: [1, 5, 10, 20]
  memory: 100
  budgets: [100, 1000]
  picture: { lam: 10 } # Figure 9
  l_curve: { first: 0.0001, last: 1, count: 20 } # Values of alpha; not in the paper.
  # Our choices made otherwise, for the claims page.
  variants: [{ amplitude: 10 }, { scale_factor: 1 }, { noise_level: 0.0015 }]
