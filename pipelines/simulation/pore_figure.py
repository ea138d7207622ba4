"""The picture of a simulated pore."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ...models.pore import Pore, PoreRun
from ...models.static_bubble import static_bubble_diameter
from ..report.figures import COLOURS, GREY, make_figure

GROWTH_SHOWN = (0.25, 0.6, 0.85, 0.95)  # shares of the first bubble's growth time
FLIGHT_SHOWN = (1.02, 1.1, 1.2)
SPACING = 2.3  # between the outlines, in the widest one's radii


def draw_figure(pore: Pore, run: PoreRun, growth: pd.DataFrame) -> dict[str, bytes]:
    """The first bubble's outline at several times, above the size of the one on the pore."""
    fps, first = run.resolution.fps, run.departures[0]
    frames = [round(share * first.time_s * fps) for share in (*GROWTH_SHOWN, *FLIGHT_SHOWN)]
    moments = {n / fps: list(run.frames[n].values()) for n in frames if n < len(run.frames)}
    moments = dict(sorted((moments | {first.time_s: [first.outline]}).items()))
    pitch = SPACING * 1e3 * max(each.r_m.max() for shown in moments.values() for each in shown)

    def draw(figure: Figure) -> None:
        shapes, sizes = figure.subplots(2, 1)
        for place, (time, outlines) in enumerate(moments.items()):
            colour = COLOURS[int(time == first.time_s)]
            for r, z in outlines:
                left, right = place * pitch - 1e3 * r, place * pitch + 1e3 * r
                shapes.fill([*right, *left[::-1]], 1e3 * np.append(z, z[::-1]), color=colour, lw=0)
        shapes.set_xticks(pitch * np.arange(len(moments)), [f"{1e3 * t:.1f}" for t in moments])
        shapes.set(xlabel="Time, ms (pinch-off in orange)", ylabel="Height, mm", aspect=1)
        shapes.set_ylim(bottom=0)

        time_ms = 1e3 * growth["time_s"]
        fed = np.cbrt(6 / np.pi * growth["fed_volume_m3"])
        sizes.plot(time_ms, 1e3 * growth["diameter_m"], color=COLOURS[0], label="outline")
        sizes.plot(time_ms, 1e3 * fed, "k--", linewidth=0.8, label="feed law")
        static = static_bubble_diameter(pore.fluid, pore.pore_diameter_m)
        sizes.axhline(1e3 * static, color=GREY, linestyle=":", label="largest static bubble")
        sizes.set(xlabel="Time, ms", ylabel="Equal-volume diameter, mm", ylim=(0, None))
        sizes.legend(loc="center left", bbox_to_anchor=(1, 0.5))

    return dict(make_figure("outlines", "", draw, size_in=(7, 4.2)).files)
