"""What a raster of coherence counts up to, and what is said when none is used."""

import re

from ccdnb._geodesy.read.claims import Claims

from .layers import Layer

BYTE = 255
_ABOVE_ONE = 1.5  # Interpolation may push a coherence a little past 1.
_LICSAR = re.compile(r"\bgeo\.cc\b")
_LISTED = 3


def full_scale(layer: Layer, claims: Claims) -> int:
    """The value of a perfect coherence, by the file's tag or name, or else by all its values."""
    if (layer.unit or "").lower() in ("%", "percent"):
        return 100
    is_licsar = _LICSAR.search(layer.label)
    if is_licsar and layer.holds_integers:
        return BYTE
    greatest = max(strip[strip <= BYTE].max(initial=0) for strip in layer.samples())
    if greatest <= _ABOVE_ONE:
        return 1
    if is_licsar or greatest > 100:
        return BYTE
    claims.warn(
        f"has a coherence of up to {greatest:g} in {layer.label}, which is taken as a percentage "
        f"but may count to {BYTE}; scale it to lie between 0 and 1, or tag its unit as %"
    )
    return 100


def tell_of_unused(names: list[str], is_expected: bool, claims: Claims) -> None:
    """`names` may hold the coherence. It is a warning only if the producer writes one."""
    if names:
        listed = ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)
        unused = f"{listed}, which may hold its coherence; to mask by it, give --coherence"
        if is_expected and claims.options.min_coherence is None:
            claims.warn(f"is read without {unused}, or else --min-coherence 0")
        else:
            claims.notes.append(f"not used: {unused}")
    elif is_expected:
        claims.notes.append("no coherence is used, since none was found")
