"""Draw a security region like the paper's Fig. 2, with curtailment as height and as colour."""

from collections.abc import Sequence
from functools import partial
from importlib.util import find_spec
from itertools import combinations, product
from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from tieline.arrays import Floats
from tieline.errors import InputError
from tieline.messages.security import Shape
from tieline_cli.output.region.geometry import faces, floor, outline
from tieline_cli.output.region.tables import when
from tieline_study.case.files import explained

FORMATS = (".png", ".svg", ".pdf")
MOST_PANELS = 24
_CURTAILMENT = "Curtailment z (MW)"
_INK = "#22313f"


def require_plottable(path: Path) -> None:
    """Fail before the search, not after it."""
    if path.suffix.lower() not in FORMATS:
        raise InputError.at("--plot", f"the file's name must end in {', '.join(FORMATS)}")
    if find_spec("matplotlib") is None:
        raise InputError.at("--plot", "it needs matplotlib; install Tieline's `plots` extra")


def plot(shape: Shape, name: str, periods: Sequence[int], path: Path) -> None:
    """With no periods given, a few from across the horizon."""
    from matplotlib import rc_context

    with rc_context({"text.parse_math": False, "font.size": 9}):
        figure = _figure(shape, periods or _some_periods(shape))
        several = f", all {len(shape.envelopes)} envelopes together" * (len(shape.envelopes) > 1)
        figure.suptitle(f"Region {name}: security region (inner estimate{several})", fontsize=12)
        with explained(path, "written"):
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path, dpi=130)


def _some_periods(shape: Shape) -> list[int]:
    count = min({1: 6, 2: 3, 3: 2}.get(len(shape.groups), 1), shape.horizon.periods)
    return [int((part + 0.5) * shape.horizon.periods / count) for part in range(count)]


def _figure(shape: Shape, periods: Sequence[int]) -> Any:
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize
    from matplotlib.figure import Figure

    labels = [f"Import, interface {name[:30]} (MW)" for name in shape.groups]
    pairs = list(combinations(range(len(labels)), 2))
    views: list[tuple[Any, tuple[int, ...]]] = [(_map, pair) for pair in pairs]
    panels = list(product(periods, views or [(_profile, (0,))]))
    columns = min(len(panels), 3 if len(panels) < 10 else 4)
    if len(pairs) == 1:
        panels = [(t, (draw, (0, 1))) for draw in (_solid, _map) for t in periods]
        columns = max(2, len(periods))
    if not labels or len(panels) > MOST_PANELS:
        cause = f"it would have {len(panels)} panels, and holds {MOST_PANELS}; ask for fewer"
        raise InputError.at("--plot", f"{cause} periods or groups" if labels else "there is no tie")
    points = {t: np.vstack([one[t].vertices for one in shape.envelopes]) for t in periods}
    highest = max(floor(points[t][:, [*axes, -1]])[0][:, -1].max() for t, (_, axes) in panels)
    colours = ScalarMappable(Normalize(0, max(highest, 1.0)), "viridis")
    rows = ceil(len(panels) / columns)
    figure: Any = Figure(figsize=(4.6 * columns + 1.2, 3.9 * rows + 0.4), layout="constrained")
    figure.get_layout_engine().set(wspace=0.12)
    for number, (period, (draw, axes)) in enumerate(panels, start=1):
        panel = figure.add_subplot(
            rows, columns, number, projection="3d" if draw is _solid else None
        )
        draw(panel, points[period][:, [*axes, -1]], colours)
        for letter, values in zip("xyz", points[period][:, [*axes, -1]].T, strict=False):
            if np.ptp(values) < 1 and hasattr(panel, f"set_{letter}lim"):
                panel.set(**{f"{letter}lim": (values[0] - 1, values[0] + 1)})
        names = [labels[axis] for axis in axes] + [_CURTAILMENT]
        panel.set(title=f"Period {when(shape.horizon, period)}", xlabel=names[0], ylabel=names[1])
    if pairs:
        free = ", other imports free" * (len(pairs) > 1)
        figure.colorbar(colours, ax=figure.axes, label=f"Least curtailment (MW){free}", aspect=35)
    return figure


def _profile(panel: Any, points: Floats, _: Any) -> None:
    """One group: the polygon itself, with the least curtailment as its lower edge."""
    panel.fill(*outline(points).T, facecolor="#bcd9ea", edgecolor="#7fa9c4")
    corners, _ = floor(points)
    panel.plot(*corners.T, color=_INK, marker="o", markersize=4)
    panel.grid(alpha=0.3)


def _map(panel: Any, points: Floats, colours: Any) -> None:
    """Two groups from above, coloured by the least curtailment."""
    corners, triangles = floor(points)
    style = {"cmap": colours.cmap, "norm": colours.norm}
    dots = partial(panel.scatter, zorder=3, **style)
    if len(triangles):
        x, y, z = corners.T
        top = colours.norm.vmax
        panel.tricontourf(x, y, triangles, z, np.linspace(-top / 1e3, top * 1.001, 41), **style)
        panel.fill(*outline(points[:, :2]).T, fill=False, edgecolor=_INK)
    else:
        line = np.linspace(corners[:-1], corners[1:], 200).reshape(-1, 3)
        dots(*line.T[:2], c=line[:, 2], s=24)
    dots(*corners.T[:2], c=corners[:, 2], s=18, edgecolors="white", linewidths=0.6)
    panel.use_sticky_edges = False
    panel.margins(0.06)
    panel.grid(alpha=0.3)


def _solid(panel: Any, points: Floats, colours: Any) -> None:
    """Two groups, with curtailment as height."""
    from mpl_toolkits.mplot3d.art3d import Poly3DCollection

    polygons = faces(points)
    glass = {"facecolor": (0.45, 0.65, 0.8, 0.2), "edgecolor": _INK, "linewidth": 0.5}
    # One by one: matplotlib pads faces of unequal length, and scales the axes to the padding.
    for polygon in polygons:
        panel.add_collection3d(Poly3DCollection([polygon], **glass))
    corners = np.vstack(polygons)
    panel.scatter(*corners.T, c=colours.to_rgba(corners[:, 2]), s=10, depthshade=False)
    panel.set_zlabel(_CURTAILMENT)
    panel.locator_params(nbins=5)
    panel.set_box_aspect(None, zoom=0.85)
