"""``boilscope render``: synthetic footage with exact truth."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    scene: Annotated[
        str,
        typer.Argument(help="A scene file, or a shipped scene such as side-clean or top-chang."),
    ],
    out: Annotated[Path, typer.Option(help="A .tif file for a stack, or a folder for PNG frames.")],
    seed: Annotated[int | None, typer.Option(help="Replace the scene's seed.")] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier rendering.")
    ] = False,
) -> None:
    """Render a synthetic clip, with its true departures and sites beside it."""
    import math
    import shlex

    from rich.console import Console
    from rich.progress import track

    from ...vision.render import read_scene, render
    from ...vision.render.saving import save_clip

    chosen = read_scene(scene) if seed is None else read_scene(scene).vary(seed=seed)
    rendering = render(chosen)
    truth, console = rendering.truth, Console(stderr=True)
    frames = track(
        rendering, "Rendering", console=console, transient=True, disable=not console.is_terminal
    )
    for path in save_clip(frames, chosen, truth, out, overwrite=overwrite):
        print(f"Wrote {path}")

    means = {
        "mm": truth.departure_diameter_m * 1e3,
        "Hz": truth.departure_frequency_hz,
        "sites/cm2": truth.site_density_per_m2 / 1e4,
        "% dry": truth.vapour_coverage * 100,
    }
    facts = [f"{len(truth.departures)} departures", f"{truth.active_sites} active sites"]
    facts += [f"{value:.4g} {unit}" for unit, value in means.items() if not math.isnan(value)]
    print(f"Truth: {', '.join(facts)}")
    print(
        f"Measure it: boilscope analyze {shlex.quote(str(out))} --out results --view {chosen.view} "
        f"--fps {chosen.fps:.10g} --scale {chosen.scale_m_per_px * 1e6:.10g}um"
    )
