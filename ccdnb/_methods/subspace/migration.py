"""The subspace method's part of a version 1 checkpoint, in today's form."""

from typing import Any

import numpy as np

from ccdnb._penalties.cosine import CosineTransform
from ccdnb._penalties.gram import FactorisedGram
from ccdnb._penalties.penalty import Penalty


def from_version_1(state: dict[str, Any], B: Penalty) -> dict[str, Any]:
    """It kept only the residual's coordinates, and W in cosines if the inner solve used them."""
    basis, inner = state["basis"], state["inner"]
    spectra = [block.B.spectrum(B.grid) for block in B.blocks]
    has_spectrum = any(values is not None and np.size(values) > 1 for values in spectra)
    if has_spectrum and not isinstance(B.gram, FactorisedGram):
        basis["W"] = CosineTransform(B.grid).inverse(basis["W"].ravel()).reshape(basis["W"].shape)
    return {
        "basis": basis,
        "admm": {"split": inner["split"]} if inner else {},
        "u": state["u"],
        "r": (state["c"] @ basis["Q"]).astype(state["u"].dtype),
        "favoured": state["c"][None],
    }
