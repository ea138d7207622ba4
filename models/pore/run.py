"""Feed the pore, step the flow, and follow each bubble. Murthy (2004), section 5.4."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.constants import g

from ..errors import ModelError
from .case import Pore, Resolution, resolve
from .feed import feed_rate
from .outline import Outline, trace
from .two_phase import Phases, TwoPhaseFlow

# A neck thinner than this share of the pore is collapsing, and passes no more vapour. A fixed feed
# through its last cell would blow it open again.
SHUT_NECK = 0.5
EDGE_CELLS = 3  # a bubble this near the top is taken out; this near the side, it ends the run
SCRAP_CELLS = 6  # vapour that breaks off and fills fewer cells than this is no bubble
FLIGHT = 0.3  # of its growth time, for which the last bubble is followed
STALLED = 1e-7  # of the expected growth time: only a flow that has run away needs shorter steps
PATIENCE = 5  # expected growth times, after which a bubble is taken never to leave


@dataclass(frozen=True, kw_only=True)
class Departure:
    """A bubble as its neck breaks."""

    birth_s: float
    time_s: float
    outline: Outline
    coalesced: bool


@dataclass(frozen=True, kw_only=True)
class PoreRun:
    """What `simulate_pore` found.

    Attributes:
        resolution: The grid and the frame rate.
        departures: In order. A bubble's number is its place here.
        frames: At every 1 / fps from the start, each bubble's outline by its number. The highest
            number is the one on the pore.
        fed_m3: For each frame, the volume that the feed law has given the bubble on the pore.
        restored_share: Of all the vapour, the share that moving the interface lost, which was put
            back step by step.
        steps: How many were taken.
    """

    resolution: Resolution
    departures: list[Departure]
    frames: list[dict[int, Outline]]
    fed_m3: list[float]
    restored_share: float
    steps: int


@dataclass
class _Bubbles:
    """The bodies of vapour from the wall up, their numbers, and the story of the lowest."""

    flow: TwoPhaseFlow
    frame_s: float
    volume_m3: float
    birth_s: float = 0.0
    coalesced: bool = False
    departures: list[Departure] = field(default_factory=list)
    numbered: list[tuple[slice, int]] = field(init=False)

    def __post_init__(self) -> None:
        self.numbered = [(self.flow.bubbles()[0], 0)]

    def outline(self, rows: slice) -> Outline:
        return trace(self.flow.phi, self.flow.rim, self.flow.cell_m, rows)

    def outlines(self) -> dict[int, Outline]:
        """Of a free bubble that has broken up, the largest piece."""
        pieces = [(number, self.outline(rows)) for rows, number in self.numbered]
        return dict(sorted(pieces, key=lambda piece: piece[1].volume_m3))

    def open_volume_m3(self) -> float:
        """The volume that sets the feed: the bubble's, unless its neck is shut."""
        flow = self.flow
        radius = max(SHUT_NECK * flow.rim - 0.5, 1)
        column, beyond = int(radius), radius % 1
        wide = flow.phi[self.numbered[0][0], column : column + 2] @ [1 - beyond, beyond] > 0
        return 0.0 if (wide[1:] > wide[:-1]).any() else self.volume_m3

    def follow(self, time_s: float) -> None:
        """Give each body its number, after a step."""
        phi = self.flow.phi
        attached, *free = self.flow.bubbles()
        if attached.stop > len(phi) - EDGE_CELLS or phi[:, -EDGE_CELLS].max() > 0:
            edge = "height" if attached.stop > len(phi) - EDGE_CELLS else "radius"
            raise ModelError(
                f"a bubble reached the edge of the domain after {time_s:.3g} s. Give a larger "
                f"domain_{edge}, or a lower superheat if the vapour's jet is piercing the bubble"
            )
        numbered = []
        for rows in reversed(free):
            if rows.stop > len(phi) - EDGE_CELLS or (self.flow.phi[rows] > 0).sum() < SCRAP_CELLS:
                self.flow.remove(rows)
                continue
            number = min(self._came_from(rows))
            if number == len(self.departures):
                self._depart(time_s, rows, attached)
            numbered.append((rows, number))
        if (number := min(self._came_from(attached))) < len(self.departures) and not any(
            number == other for _, other in numbered
        ):
            self._rejoin(time_s, number, attached)
        self.numbered = [(attached, len(self.departures)), *reversed(numbered)]

    def _came_from(self, rows: slice) -> list[int]:
        """The numbers of the bodies that were in these rows a step ago, or else of the nearest."""
        gaps = [max(old.start - rows.stop, rows.start - old.stop, -1) for old, _ in self.numbered]
        return [n for gap, (_, n) in zip(gaps, self.numbered, strict=True) if gap == min(gaps)]

    def _depart(self, time_s: float, rows: slice, remnant: slice) -> None:
        story = {"birth_s": self.birth_s, "time_s": time_s}
        self.departures.append(
            Departure(**story, outline=self.outline(rows), coalesced=self.coalesced)
        )
        self.birth_s, self.coalesced = time_s, False
        self.volume_m3 = self.outline(remnant).volume_m3

    def _rejoin(self, time_s: float, number: int, rows: slice) -> None:
        """The bubble on the pore has caught one that left, which is thus on the pore again."""
        caught = self.departures[number]
        del self.departures[number:]
        self.birth_s = caught.birth_s
        self.coalesced = caught.coalesced or time_s - caught.time_s > self.frame_s
        self.volume_m3 = self.outline(rows).volume_m3


def simulate_pore(pore: Pore, *, progress: Callable[[float], None] | None = None) -> PoreRun:
    """Grow bubbles from a half sphere at rest. Each starts from what the last one left.

    ``progress`` is called now and then with an estimate of the share of the work that is done.
    """
    grid = resolve(pore)
    mouth, speed = pore.pore_diameter_m, pore.speed_m_per_s
    flow = _start(pore, grid)
    bubbles = _Bubbles(flow, 1 / grid.fps, math.pi / 12 * mouth**3)
    frames, fed = [bubbles.outlines()], [bubbles.volume_m3]
    total, steps = bubbles.volume_m3, 0
    while not _finished(pore, bubbles.departures, (len(frames) - 1) / grid.fps):
        end, left = len(frames) / grid.fps, 1 / grid.fps
        while left > 0:
            rate = feed_rate(bubbles.open_volume_m3(), mouth, speed)
            step = flow.advance(rate, left)
            if step < STALLED * grid.expected_growth_s or math.isnan(flow.restored_m3):
                raise ModelError(
                    f"the flow ran away after {end:.3g} s. Give a smaller cell or a lower superheat"
                )
            left, total, steps = left - step, total + rate * step, steps + 1
            bubbles.volume_m3 += rate * step
            bubbles.follow(end - left)
        frames.append(bubbles.outlines())
        fed.append(bubbles.volume_m3)
        ripeness = (end - bubbles.birth_s) / grid.expected_growth_s
        if ripeness > PATIENCE:
            raise ModelError(
                f"no bubble left the pore in {end - bubbles.birth_s:.3g} s. Give a lower superheat"
            )
        if progress:
            done = len(bubbles.departures) + min(0.5 * ripeness + 0.4 * ripeness**3, 0.99)
            progress(min(done / (pore.bubbles + FLIGHT / 2), 1))
    return PoreRun(
        resolution=grid,
        departures=bubbles.departures,
        frames=frames,
        fed_m3=fed,
        restored_share=flow.restored_m3 / total,
        steps=steps,
    )


def _start(pore: Pore, grid: Resolution) -> TwoPhaseFlow:
    fluid, rim = pore.fluid, pore.pore_diameter_m / 2 / grid.cell_m
    phases = Phases(
        liquid_density_kg_per_m3=fluid.liquid_density_kg_per_m3,
        vapour_density_kg_per_m3=fluid.vapour_density_kg_per_m3,
        liquid_viscosity_pa_s=fluid.liquid_viscosity_pa_s,
        vapour_viscosity_pa_s=fluid.vapour_viscosity_pa_s,
        surface_tension_n_per_m=fluid.surface_tension_n_per_m,
        gravity_m_per_s2=g,
    )
    z, r = np.indices((grid.rows, grid.columns)) + 0.5
    return TwoPhaseFlow(rim - np.hypot(r, z), phases, grid.cell_m, rim)


def _finished(pore: Pore, departures: list[Departure], time_s: float) -> bool:
    if len(departures) < pore.bubbles:
        return False
    last = departures[int(pore.bubbles) - 1]
    return time_s >= last.time_s + FLIGHT * (last.time_s - last.birth_s)
