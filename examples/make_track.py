"""Write the synthetic InSAR track that the README inverts: one source inflates, one deflates."""

import sys

import numpy as np

import ccdnb

SOURCES = [[-3000, 2000, 4000], [5000, -4000, 2500]]  # east, north and depth in metres
VOLUMES = [4e6, -1e6]  # m³
LOOK = [-0.6, -0.11, 0.7924]

rng = np.random.default_rng(0)
points = rng.uniform(-12_000, 12_000, (300, 2)).round(1)
los = ccdnb.PointSources(SOURCES, points, LOOK) @ VOLUMES + rng.normal(0.005, 0.001, len(points))
table = np.column_stack([points, los, np.tile(LOOK, (len(points), 1))])
header = "x,y,los,look_e,look_n,look_u"
np.savetxt(sys.stdout, table, "%.1f,%.1f,%.5f,%g,%g,%g", header=header, comments="")
