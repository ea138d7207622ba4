"""Transient 3-D conduction in the plate, on two scales.

A contact line is a hundred times narrower than a bubble, and the plate is wider again. So a coarse
grid over the whole plate carries the temperature as seen through a blur, and fine rings around each
site carry what the blur takes from that site's own cooling. Conduction is linear, so the two add
up. Both are stepped in the patterns that conduction leaves unchanged in shape, which is exact.
"""

import numpy as np
from scipy import sparse
from scipy.fft import dctn, dstn, idctn, idstn
from scipy.linalg import eigh

from .modes import Modes
from .plate import Plate
from .resolution import Resolution

RING_POINTS = 36  # at which a ring meets the grid: about one a cell on the outermost
# Variances of the blur, in cells². The spline adds a third onto the grid and a third off it. With
# that alone, a site's temperature would depend by 2 % on where in its cell the site lies.
SPLINE_BLUR, FURTHER_BLUR = 2 / 3, 1 / 2


class Grid:
    """Cells over the whole plate, and their sines (fixed edges) or cosines (adiabatic edges)."""

    def __init__(self, plate: Plate, resolution: Resolution) -> None:
        self.fixed = plate.edge_superheat_k is not None
        self.shape = resolution.rows, resolution.columns
        self.sides = plate.length_m, plate.width_m
        self.spacing = np.divide(self.sides, self.shape)
        self.cell_area = float(self.spacing.prod())
        self.y, self.x = ((np.arange(self.shape[i]) + 0.5) * self.spacing[i] for i in (0, 1))
        down, across = ((np.arange(self.shape[i]) + self.fixed) / self.sides[i] for i in (0, 1))
        self.wavenumbers = np.pi * np.hypot(down[:, None], across)

    def to_patterns(self, cells: np.ndarray) -> np.ndarray:
        return (dstn if self.fixed else dctn)(cells, norm="ortho")

    def to_cells(self, patterns: np.ndarray) -> np.ndarray:
        return (idstn if self.fixed else idctn)(patterns, norm="ortho")

    def blur_along(self, axis: int, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Four cells around each place and their cubic B-spline weights, mirrored in the edges."""
        count = self.shape[axis]
        position = places[..., None] / self.spacing[axis] - 0.5
        cells = np.floor(position).astype(int) + np.arange(-1, 3)
        away = np.abs(position - cells)
        weights = ((2 - away) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
        cells %= 2 * count
        mirrored = cells >= count
        sign = np.where(mirrored & self.fixed, -1, 1)
        return np.where(mirrored, 2 * count - 1 - cells, cells), sign * weights

    def blur(self, x: np.ndarray, y: np.ndarray) -> sparse.csr_array:
        """The matrix that takes the cells to the blurred mean over each row of points."""
        (rows, down), (columns, across) = self.blur_along(0, y), self.blur_along(1, x)
        cells = rows[..., None] * self.shape[1] + columns[..., None, :]
        weights = down[..., None] * across[..., None, :] / x.shape[1]
        at = np.indices(cells.shape)[0].ravel(), cells.ravel()
        return sparse.csr_array((weights.ravel(), at), (len(x), self.shape[0] * self.shape[1]))


class Rings:
    """Concentric finite volumes, the same around every site, and their patterns."""

    def __init__(self, edges: np.ndarray) -> None:
        self.edges = edges
        self.radii = (edges[:-1] + edges[1:]) / 2
        self.areas = np.pi * np.diff(edges**2)
        gradient = np.diff(np.eye(len(self.radii)), axis=0)
        conductance = 2 * np.pi * edges[1:-1] / np.diff(self.radii)
        squares, patterns = eigh(gradient.T * conductance @ gradient, np.diag(self.areas))
        self.wavenumbers = np.sqrt(np.maximum(squares, 0))
        self.to_patterns, self.to_rings = self.areas[:, None] * patterns, patterns.T

    def share_within(self, radius: np.ndarray) -> np.ndarray:
        """How much of each ring lies within each site's radius."""
        inside = np.pi * (np.maximum(radius, 0)[:, None] ** 2 - self.edges[:-1] ** 2)
        return np.clip(inside / self.areas, 0, 1)


class Wall:
    """The plate's temperature, as superheat in K.

    Attributes
    ----------
    cells
        The surface on the grid, without the detail around the sites.
    around_sites
        The surface by site and ring.
    convected_j, lost_at_edges_j
        The heat so far to the liquid and through the edges.
    """

    def __init__(self, plate: Plate, resolution: Resolution, superheat_k: float) -> None:
        self.plate, self.step_s = plate, resolution.time_step_s
        self.grid = grid = Grid(plate, resolution)
        self.rings = rings = Rings(resolution.ring_edges_m)
        self._base = plate.edge_superheat_k or 0.0  # the patterns are the difference from this
        self._uniform = grid.to_patterns(np.ones(grid.shape))
        heating = plate.heat_flux_w_per_m2 * self._uniform
        self._coarse = Modes(plate, grid.wavenumbers, self.step_s, heating)
        self._coarse.amplitudes[0] = (superheat_k - self._base) * self._uniform
        sheet = plate.conductivity_w_per_m_k * plate.thickness_m
        loss = sheet * grid.cell_area * grid.wavenumbers**2 * self._uniform * self.step_s
        self._edge_loss_before = loss * self._coarse.start_weight
        self._edge_loss_after = loss - self._edge_loss_before

        shape = len(plate.sites), len(rings.radii)
        self._fine = Modes(plate, np.broadcast_to(rings.wavenumbers, shape), self.step_s)
        fall = -np.mean(grid.spacing**2) / 2
        self._further_blur = np.exp(fall * FURTHER_BLUR * grid.wavenumbers**2)
        self._blurred_away = -np.expm1(fall * (SPLINE_BLUR + FURTHER_BLUR) * rings.wavenumbers**2)
        self._ring_response = rings.to_patterns * self._fine.response[:, None] @ rings.to_rings
        around = rings.radii[:, None] * np.exp(2j * np.pi * np.arange(RING_POINTS) / RING_POINTS)
        points = [complex(site.x_m, site.y_m) + around for site in plate.sites] or [around[:0]]
        self._to_rings = sparse.vstack([grid.blur(each.real, each.imag) for each in points], "csr")
        self._to_cells = self._to_rings.T.tocsr()

        self.cells = np.full(grid.shape, float(superheat_k))
        self.around_sites = np.full(shape, float(superheat_k))
        self.detail = np.zeros(shape)
        self.convected_j = self.lost_at_edges_j = 0.0

    def step(
        self,
        convection: float,
        wetted: np.ndarray,
        evaporation: np.ndarray,
        further_convection: np.ndarray | None = None,
    ) -> np.ndarray:
        """Take one implicit step, and give the heat that evaporated at each site, in J.

        ``convection`` is the bare wall's coefficient in W/m² K. By site and ring, ``wetted`` is the
        share to which that applies and ``evaporation`` is a coefficient of its own. By cell,
        ``further_convection`` adds to the first.
        """
        grid, rings, coarse, fine = self.grid, self.rings, self._coarse, self._fine
        self.lost_at_edges_j += np.vdot(self._edge_loss_before, coarse.amplitudes[0])
        damping = 1 / (1 + convection * coarse.response)
        base = self._base * self._uniform
        patterns = (coarse.coast() + base) * damping - base
        blurred = self._on_rings(grid.to_cells(patterns))
        detail = fine.coast()

        # What each ring loses beyond the convection that the grid already takes from it.
        coefficient = convection * wetted + evaporation
        undisturbed = blurred + detail @ rings.to_rings
        system = np.eye(len(rings.radii)) + coefficient[..., None] * self._ring_response.mT
        wanted = coefficient * undisturbed - convection * blurred
        flux = np.linalg.solve(system, wanted[..., None])[..., 0]

        drawn = (self._to_cells @ (flux * rings.areas).ravel()).reshape(grid.shape) / grid.cell_area
        if further_convection is not None:
            further = further_convection / (1 + np.abs(further_convection) * coarse.response.max())
            drawn += further * self.cells
            self.convected_j += np.vdot(further, self.cells) * grid.cell_area * self.step_s
        drawn = grid.to_patterns(drawn) * self._further_blur
        patterns -= coarse.response * damping * drawn
        coarse.draw(drawn + convection * (patterns + base))
        fine_flux = flux @ rings.to_patterns * self._blurred_away
        fine.draw(fine_flux)

        cells = grid.to_cells(patterns)
        self.cells, blurred = cells + self._base, self._on_rings(cells)
        self.detail = (detail - fine.response * fine_flux) @ rings.to_rings
        self.around_sites = blurred + self.detail
        near_sites = ((wetted * self.around_sites - blurred) @ rings.areas).sum()
        self.convected_j += (
            convection * (self.cells.sum() * grid.cell_area + near_sites) * self.step_s
        )
        self.lost_at_edges_j += np.vdot(self._edge_loss_after, coarse.amplitudes[0])
        return (evaporation * self.around_sites) @ rings.areas * self.step_s

    @property
    def stored_j(self) -> float:
        """The heat in the plate, above that at the edges' or the liquid's temperature."""
        total = np.vdot(self._uniform, self._coarse.amplitudes[0]) * self.grid.cell_area
        return float(total * self.plate.capacity_j_per_m2_k)

    def picture(self, cells: np.ndarray, detail: np.ndarray, pixels: int) -> np.ndarray:
        """Add the two scales, on square pixels of which the longer side has ``pixels``."""
        size = max(self.grid.sides) / pixels
        counts = [max(round(side / size), 1) for side in self.grid.sides]
        y, x = (
            (np.arange(n) + 0.5) * side / n for n, side in zip(counts, self.grid.sides, strict=True)
        )
        (rows, down), (columns, across) = self.grid.blur_along(0, y), self.grid.blur_along(1, x)
        picture = ((cells - self._base)[rows] * down[..., None]).sum(axis=1)
        picture = (picture[:, columns] * across).sum(axis=2) + self._base
        for site, profile in zip(self.plate.sites, detail, strict=True):
            distance = np.hypot(x - site.x_m, y[:, None] - site.y_m)
            picture += np.interp(distance, self.rings.radii, profile, right=0)
        return picture

    def _on_rings(self, cells: np.ndarray) -> np.ndarray:
        return (self._to_rings @ cells.ravel()).reshape(self.detail.shape) + self._base
