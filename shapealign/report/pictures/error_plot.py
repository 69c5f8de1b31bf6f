"""The cumulative distribution of angular errors, as in the paper's shape experiment."""

import io
from collections.abc import Mapping

import numpy as np

_STYLES = {
    "default": ("shapealign", "#1f6fc4", "-"),
    "ppm": ("PPM", "#d9480f", "-"),
    "sdp": ("SDP", "#2b8a3e", "--"),
    "sdp_dense": ("SDP, dense", "#0b7285", ":"),
    "spectral": ("Spectral rounding", "#868e96", "-."),
    "reference": ("One reference", "#adb5bd", ":"),
}


def error_cdf_png(errors_degrees: Mapping[str, np.ndarray], threshold_degrees: float, title: str) -> bytes:
    """Plot for each method the share of the shapes that lie within each error."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4.6), dpi=130, layout="constrained")
    axes = figure.subplots()
    for name, (label, colour, dashes) in _STYLES.items():
        if name in errors_degrees:
            errors = np.sort(errors_degrees[name])
            shares = 100 * np.arange(len(errors) + 1) / len(errors)
            label += f": {100 * np.mean(errors <= threshold_degrees):.0f} %"
            axes.step([0, *errors, 180], [*shares, 100], dashes, where="post", color=colour, label=label)
    axes.axvline(threshold_degrees, color="#343a40", linewidth=0.8)
    axes.annotate(f" {threshold_degrees:g}°", (threshold_degrees, 2))
    axes.set_xscale("function", functions=(lambda x: np.sqrt(np.abs(x)), np.square))  # most errors are small
    axes.set_xticks([0, 1, 3, 10, 20, 45, 90, 135, 180])
    axes.set(xlim=(0, 180), ylim=(0, 101), xlabel="Error in degrees", ylabel="Shapes within that error, %")
    axes.set_title(title, parse_math=False)
    axes.grid(color="#e9ecef")
    axes.legend(title=f"Within {threshold_degrees:g}°", loc="lower right")
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()
