"""A rating as a plot: duration against mass."""

import io

from matplotlib.figure import Figure

from ...analysis.rating import Rating

_GRASP = ("cup", "slip", "sway")
# A limit of the load counts as slowing a move once it sets the speed for this share of the time.
_SLOWS = 0.05
# The heaviest box can only crawl. Its duration would flatten the rest of the curve.
_MOST_HEIGHT = 4.0
_COLOURS = {"speed limits": "#0072B2", "the grasp": "#D55E00", "torque": "#009E73"}


def render(image_format: str, rating: Rating, cause: str) -> bytes:
    """Return the content of an image file. `cause` says what stops a heavier box."""
    figure = Figure(figsize=(8, 4.8), constrained_layout=True)
    axes = figure.add_subplot()
    timed = [row for row in rating.rows if not row.refusal]
    durations = sorted(row.duration for row in timed)
    top = 1.12 * min(durations[-1], _MOST_HEIGHT * durations[len(timed) // 2]) or 1.0
    axes.plot([row.mass for row in rating.rows], [row.duration for row in rating.rows], color="0.6")
    for label, colour in _COLOURS.items():
        if own := [(x.mass, x.duration) for x in timed if _slowed_by(x.limited_by) == label]:
            axes.plot(*zip(*own, strict=True), "o", color=colour, label=label)
    for row in timed:
        beyond = row.duration > top
        axes.annotate(
            f"{row.duration:.2f}" + " ↑" * beyond,
            (row.mass, min(row.duration, top)),
            xytext=(-4, -14 if beyond else 6),
            textcoords="offset points",
            ha="right",
            fontsize=8,
        )
    axes.axvline(rating.heaviest, color="black", linestyle="--", linewidth=1)
    axes.set(xlabel="mass of the box [kg]", ylabel="duration [s]", ylim=(0, top))
    axes.set_title(f"Up to {rating.heaviest:g} kg, set by {cause}", fontsize=11, wrap=True)
    axes.grid(color="0.92")
    axes.legend(title="slowed by", loc="lower left")
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=100)
    return stream.getvalue()


def _slowed_by(shares: dict[str, float]) -> str:
    grasp, torque = sum(shares.get(kind, 0.0) for kind in _GRASP), shares.get("torque", 0.0)
    if max(grasp, torque) < _SLOWS:
        return "speed limits"
    return "the grasp" if grasp > torque else "torque"
