"""An inversion in words."""

from ccdnb._geodesy.findings import Findings

_LISTED = 10
_FORMATS = {"x": ".0f", "y": ".0f", "depth": ".0f", "volume": ".3g", "lon": ".4f", "lat": ".4f"}


def describe(inversion: Findings) -> str:
    summary, sources = inversion.summary, inversion.sources
    gap = "none proven" if summary["gap"] is None else f"{summary['gap']:.1e}"
    lines = [
        f"model: {summary['model']}, on {summary['grid']}",
        f"alpha: {summary['alpha']:.4g} ({summary['alpha_rule']})",
        f"solver: {summary['pairs']} pairs, gap {gap}; {summary['reason']}",
        f"RMS: {summary['rms_before']:.3e} m before, {summary['rms_after']:.3e} m after",
    ]
    for file in summary["files"] if len(summary["files"]) > 1 else ():
        lines.append(f"  {file['label']}: {file['rms_before']:.3e} to {file['rms_after']:.3e} m")
    if summary["projection"]:
        lines.append(f"x and y: {summary['projection']}")
    count, shown = len(sources["volume"]), [name for name in _FORMATS if name in sources]
    lines.append(f"sources: {count} (lengths in m, volumes in m^3, positive for inflation)")
    if count:
        lines.append("".join(f"{name:>12}" for name in shown))
    for i in range(min(count, _LISTED)):
        lines.append("".join(f"{sources[name][i]:>12{_FORMATS[name]}}" for name in shown))
    return "\n".join(lines)
