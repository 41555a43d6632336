"""
Waveform inversion
==================

Sources on a ring send pulses through a body, and receivers on the same ring record them. A small
finite-difference code gives the misfit of the waveforms and, by running the residuals backward in
time, its gradient. That is all that ``minimize`` needs to find the speed, under exact total
variation and within bounds that keep the simulation stable.
"""

import matplotlib.pyplot as plt
import numpy as np

import ccdnb

n, rim, steps, dt = 32, 6, 110, 0.5  # Cells are 1 wide, and the speed is about 1.
y, x = np.indices((n, n)) - (n - 1) / 2
truth = 1 + 0.15 * (np.hypot(x + 4, y + 3) < 5) - 0.1 * ((abs(x - 6) < 3) & (abs(y - 3) < 6))

angles = np.linspace(0, 2 * np.pi, 24, endpoint=False)
rows, columns = (np.rint(rim + 15.5 + 15 * f(angles)).astype(int) for f in (np.sin, np.cos))
shots = np.arange(6)
phase = (np.pi * 0.11 * (dt * np.arange(steps) - 10)) ** 2
pulse = (1 - 2 * phase) * np.exp(-phase)
sponge = np.pad(np.ones((n, n)), rim, "linear_ramp", end_values=0.85)


def laplacian(p):
    return sum(np.roll(p, shift, axis) for shift in (1, -1) for axis in (1, 2)) - 4 * p


def simulate(speed):
    """The traces of all the shots, and a function that takes a residual back to the speed."""
    stiffness = (dt * np.pad(speed, rim, constant_values=1)) ** 2
    now = before = np.zeros((shots.size, *sponge.shape))
    bends, traces = [], []
    for amplitude in pulse:
        bends.append(laplacian(now))
        now, before = sponge * (2 * now - sponge * before + stiffness * bends[-1]), now
        now[shots, rows[::4], columns[::4]] += amplitude
        traces.append(now[:, rows, columns])

    def pull_back(residual):
        now = later = image = np.zeros_like(before)
        for bend, samples in zip(bends[::-1], residual[::-1], strict=True):
            field = 2 * now - sponge * later + laplacian(stiffness * now)
            field[:, rows, columns] += samples
            now, later = sponge * field, now
            image = image + now * bend
        return 2 * dt**2 * speed * image.sum(axis=0)[rim:-rim, rim:-rim]

    return np.array(traces), pull_back


recorded = np.random.default_rng(0).normal(simulate(truth)[0], 0.01)


def fun(speed):
    traces, pull_back = simulate(speed)
    return np.sum((traces - recorded) ** 2) / 2, pull_back(traces - recorded)


result = ccdnb.minimize(fun, np.ones((n, n)), 20.0, ccdnb.TV((n, n), True), bounds=(0.7, 1.3))
print(result)

figure, axes = plt.subplots(1, 3, figsize=(8, 2.8), layout="constrained")
axes[0].imshow(recorded[:, 0], cmap="gray", aspect="auto", vmin=-0.3, vmax=0.3)
axes[0].set(title="one shot", xlabel="receiver", ylabel="time step")
titles = "true speed", f"after {result.forward} evaluations"
for ax, speed, title in zip(axes[1:], (truth, result.x), titles, strict=True):
    picture = ax.imshow(speed, cmap="RdBu_r", vmin=0.82, vmax=1.18)
    ax.plot(columns - rim, rows - rim, "k.", markersize=3)
    ax.set(title=title, xticks=[], yticks=[])
figure.colorbar(picture, ax=axes[1:])
plt.show()

assert np.linalg.norm(result.x - truth) < 0.3 * np.linalg.norm(1 - truth)
