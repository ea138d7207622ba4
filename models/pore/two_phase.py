"""Liquid and vapour in one axisymmetric flow, with a sharp interface between them.

The density and the jump in pressure are taken where the interface cuts the link between two cells'
centres (the ghost-fluid method). The pressure is held less each phase's own hydrostatic part.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from . import level_set
from .compiled import compiled
from .flow import Faces, Flow, Medium
from .level_set import BAND, GHOSTS, curvature

WET_FROM = 0.05  # of a link in the liquid. Much less would let the vapour toss the liquid about
# Cells into the vapour, to which the liquid's velocity keeps its slope. Without the slope the
# interface lags the liquid, and a bubble rises far too slowly.
SLOPED_TO = 1.5
LEVEL_ROWS = 3  # above the wall, where the wedge of liquid at the rim is too thin to show a slope
# The curvature is taken this many capillary steps ahead. That damps ripples a few cells long, which
# a thin liquid would not, and puts next to no drag on a bubble.
LEAD_STEPS = 1.5
OPEN_BY = 0.1  # cells of vapour that always lie over the pore's middle
REDISTANCE_AFTER = 1.0  # cells that the quickest part of the interface has moved


@dataclass(frozen=True, kw_only=True)
class Phases:
    """The two fluids, in SI."""

    liquid_density_kg_per_m3: float
    vapour_density_kg_per_m3: float
    liquid_viscosity_pa_s: float
    vapour_viscosity_pa_s: float
    surface_tension_n_per_m: float
    gravity_m_per_s2: float


class TwoPhaseFlow:
    """Bubbles on the axis above a wall, the lowest of which may stand on a pore.

    ``phi`` and ``rim``, the pore's radius, are in cells.

    Attributes:
        restored_m3: The vapour that moving the interface has lost so far, and that was put back.
    """

    def __init__(self, phi: NDArray, phases: Phases, cell_m: float, rim: float = 0.0) -> None:
        self.phi, self.phases, self.cell_m, self.rim = (
            np.clip(phi, -BAND, BAND),
            phases,
            cell_m,
            rim,
        )
        self.flow = Flow(*phi.shape)
        self.restored_m3 = 0.0
        self._moved = 0.0
        self._lead = np.zeros(phi.shape)
        edges = np.arange(phi.shape[1] + 1)
        self._rings, self._mouth = (
            np.pi * np.diff(np.minimum(edges, r) ** 2) for r in (np.inf, rim)
        )
        both = phases.liquid_density_kg_per_m3 + phases.vapour_density_kg_per_m3
        self._capillary_step_s = math.sqrt(
            both * cell_m**3 / (8 * math.pi * phases.surface_tension_n_per_m)
        )
        self._liquid = self.flow.u.copy(), self.flow.v.copy()
        self._medium = self._fill()

    @property
    def pressure_pa(self) -> NDArray:
        """In each cell, less its phase's hydrostatic part."""
        return self.flow.pressure * self.cell_m**2

    def bubbles(self) -> list[slice]:
        """The rows of each body of vapour, from the wall up."""
        vapour = np.concatenate([[False], self.phi.max(axis=1) > 0, [False]])
        ends = np.flatnonzero(vapour[1:] != vapour[:-1])
        return [slice(*each) for each in ends.reshape(-1, 2).tolist()]

    def advance(self, feed_m3_per_s: float = 0.0, within_s: float = 1e9) -> float:
        """Take one step, in which the pore gives this much vapour, and give its length in s.

        A whole number of such steps makes up ``within_s``.
        """
        feed = feed_m3_per_s / self.cell_m**3
        mouth = self._mouth * (self.phi[0] > 0)
        self.flow.v[0] = feed * mouth / self._rings / (mouth.sum() or 1)
        longest = min(self._capillary_step_s, self.flow.longest_step(self._medium))
        step = within_s / math.ceil(within_s / longest)
        self.flow.advance(step, self._medium, self._liquid)
        self._continue_liquid()
        self._move(step, feed * step)
        self._medium = self._fill()
        return step

    def remove(self, rows: slice) -> None:
        """Put still liquid in the place of a bubble."""
        zone = self.zones()[self.bubbles().index(rows)]
        self.phi[rows] = -BAND
        others = np.flatnonzero(self.phi.max(axis=1) > 0)
        gaps = abs(np.arange(zone.start, zone.stop)[:, None] - others) - 0.5
        self.phi[zone] = np.minimum(self.phi[zone], -gaps.min(axis=1, initial=BAND)[:, None])
        self._moved = math.inf
        for liquid, faces in zip(self._liquid, self._medium[:2], strict=True):
            liquid[zone] *= faces.wet[zone]
        self._medium = self._fill()

    def zones(self) -> list[slice]:
        """All rows, shared out among the bubbles."""
        between = [(low.stop + high.start + 1) // 2 for low, high in pairwise(self.bubbles())]
        return [slice(*ends) for ends in pairwise([0, *between, len(self.phi)])]

    def _continue_liquid(self) -> None:
        p = level_set.padded(self.phi, self.rim)[GHOSTS - 1 : 1 - GHOSTS, GHOSTS - 1 : 1 - GHOSTS]
        u, v = self.flow.u.copy(), self.flow.v.copy()
        v[0] = 0
        _continue(u, (p[1:-1, 1:] + p[1:-1, :-1]) / 2, self._medium.across.wet, 0, 1)
        _continue(v, (p[1:, 1:-1] + p[:-1, 1:-1]) / 2, self._medium.up.wet, 1, 0)
        self._liquid = u, v

    def _move(self, step: float, fed: float) -> None:
        """Carry the interface with the liquid, and hold each bubble to its volume."""
        u, v = self._liquid
        across, up = (u[:, 1:] + u[:, :-1]) * (step / 2), (v[1:] + v[:-1]) * (step / 2)
        before, _ = level_set.vapour_by_row(level_set.padded(self.phi, self.rim))
        before[0] += fed
        zones = self.zones()
        phi = level_set.advected(self.phi, across, up, self.rim)
        self._lead = np.clip((phi - self.phi) * (LEAD_STEPS * self._capillary_step_s / step), -1, 1)
        self._moved += abs(phi - self.phi)[abs(phi) < 1].max(initial=0)
        if self._moved > REDISTANCE_AFTER:
            phi, self._moved = level_set.redistanced(phi, self.rim), 0.0
        after, rate = level_set.vapour_by_row(level_set.padded(phi, self.rim))
        for zone in zones:
            lost = (before[zone] - after[zone]).sum()
            phi[zone] += (abs(phi[zone]) < BAND) * (lost / max(rate[zone].sum(), 1))
            self.restored_m3 += lost * self.cell_m**3
        if self.rim:  # Eq. 5.33: the pore never floods.
            phi[0, 0] = max(phi[0, 0], OPEN_BY)
        self.phi = phi

    def _fill(self) -> Medium:
        fluids, cell = self.phases, self.cell_m
        liquid, vapour = fluids.liquid_density_kg_per_m3, fluids.vapour_density_kg_per_m3
        tension = fluids.surface_tension_n_per_m / cell**3
        weight = (liquid - vapour) * fluids.gravity_m_per_s2 / cell
        p = level_set.padded(self.phi, self.rim)
        ahead = level_set.padded(self.phi + self._lead, self.rim)
        faces = []
        for up in (0, 1):
            share, force = _cut(p, ahead, up, 1 - up, tension, weight)
            faces.append(Faces(vapour + share * (liquid - vapour), force, share > WET_FROM))
        # Eq. 5.26 for 1 / μ, which keeps the shear stress continuous.
        thin, thick = cell**2 / fluids.vapour_viscosity_pa_s, cell**2 / fluids.liquid_viscosity_pa_s
        return Medium(
            faces[0], faces[1], 1 / (thick + level_set.heaviside(self.phi) * (thin - thick))
        )


@compiled
def _cut(
    p: NDArray, ahead: NDArray, dj: int, di: int, tension: float, weight: float
) -> tuple[NDArray, NDArray]:
    """For the faces of one direction: the liquid's share of each link, and the jump along it."""
    rows, columns = p.shape[0] - 2 * GHOSTS, p.shape[1] - 2 * GHOSTS
    share, force = np.ones((rows + dj, columns + di)), np.zeros((rows + dj, columns + di))
    for j in range(dj, rows):
        for i in range(di, columns):
            first, second = p[j - dj + GHOSTS, i - di + GHOSTS], p[j + GHOSTS, i + GHOSTS]
            if first > 0 and second > 0:
                share[j, i] = 0
            elif first > 0 or second > 0:
                along = first / (first - second)
                bend = (1 - along) * curvature(ahead, j - dj, i - di) + along * curvature(
                    ahead, j, i
                )
                jump = tension * bend - weight * (j + 0.5 - dj * (1 - along))
                share[j, i], force[j, i] = (along, jump) if second > 0 else (1 - along, -jump)
    return share, force


@compiled
def _continue(speed: NDArray, depth: NDArray, wet: NDArray, dj: int, di: int) -> None:
    """Carry the wet faces' values into the vapour along the interface's normals, in place."""
    rows, columns = speed.shape
    known, slope = wet.copy(), np.zeros(speed.shape)
    waiting, count = np.empty((speed.size, 2), np.int64), 0
    depths = np.empty(speed.size)
    for j in range(rows):
        for i in range(columns):
            if not wet[j, i]:
                speed[j, i] = 0
            if -2 < depth[j, i] < BAND:
                waiting[count, 0], waiting[count, 1], depths[count] = j, i, depth[j, i]
                count += 1
    for n in np.argsort(depths[:count]):
        j, i, here = waiting[n, 0], waiting[n, 1], depths[n]
        behind, rise, back, weights = 0.0, 0.0, 0.0, 1e-30
        for row, column in ((j - 1, i), (j + 1, i), (j, i - 1), (j, i + 1)):
            if dj <= row < rows and di <= column < columns and known[row, column]:
                weight = max(here - depth[row, column], 1e-6)
                behind += weight * speed[row, column]
                rise += weight * slope[row, column]
                back += weight * depth[row, column]
                weights += weight
        behind, rise, back = behind / weights, rise / weights, back / weights
        if wet[j, i]:
            slope[j, i] = (speed[j, i] - behind) / max(here - back, 0.5)
        else:
            gain = min(here, SLOPED_TO) - min(back, SLOPED_TO) if j >= LEVEL_ROWS else 0.0
            speed[j, i], slope[j, i], known[j, i] = behind + rise * gain, rise, True
