"""Each cell near a bubble's centre votes for an outline. Gather the votes into bubbles."""

from typing import NamedTuple

import numpy as np

from ...compiled import compiled
from .encoding import DIAMETERS_PX, DIRECTIONS, STRIDE_PX, UNIT_PX

LEAST_VOTE = 0.12  # weaker cells are too many, and change no outline
SAME_BUBBLE = 0.55  # outlines this near on average, as a share of their radius, are one bubble
SIZE_MARGIN = 1.25  # beyond the taught sizes, a vote fades to nothing over this factor
SURE_SIZES_PX = (12.0, 44.0)  # a pass that sees a bubble at such a size should find it
NESTED_DOUBT = 0.7  # of a bubble inside a sure one, which is more often its glint or its foot
WINDOW = 0.6  # of the picture: so wide a disc with surer bubbles in it is the rig's window
RIVAL = 0.5  # of the outer radius: a larger inner outline may be the true bubble
FAVOUR = 0.05  # for the outer one, as inner rings are common and outer ones are not
WINDOW_STEP = 0.3  # of the grey range: it is one too if it is so much lighter than the rest
PEERS, PEER_SHARE = 5, 0.57  # a bubble needs this share of the confidence of its surest peers
INSIDE = 1.15  # of the outer bubble's radius


class Votes(NamedTuple):
    outlines: np.ndarray  # complex, x + iy, [vote, ray]
    strengths: np.ndarray
    passes: np.ndarray  # the number of the pass that gave each


def read_cells(cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The outlines, in the input's pixels, and their strengths, from ``[output, row, column]``."""
    rows, columns = np.nonzero(cells[0] > np.log(LEAST_VOTE / (1 - LEAST_VOTE)))
    logits, across, down = cells[:3, rows, columns]
    rays = UNIT_PX * np.exp(np.minimum(cells[3:, rows, columns].T, 5))
    centres = (columns + 1j * rows) * STRIDE_PX + (STRIDE_PX - 1) / 2 * (1 + 1j)
    centres += UNIT_PX * (across + 1j * down)
    taught = _within(2 * rays.mean(axis=1), DIAMETERS_PX, SIZE_MARGIN)
    return centres[:, None] + rays * DIRECTIONS, taught / (1 + np.exp(-logits))


def elect(
    votes: Votes, zooms: np.ndarray, picture: np.ndarray, least: float
) -> tuple[np.ndarray, np.ndarray]:
    """The outlines and confidences of the bubbles. ``zooms`` has one entry for each pass."""
    centres = votes.outlines.mean(axis=1)
    order = np.argsort(centres.real)
    outlines, strengths, passes = (part[order] for part in votes)
    radii = np.abs(outlines - centres[order, None]).mean(axis=1)
    # Passes that see a bubble larger draw it more finely.
    weights = strengths**3 * np.minimum(radii * zooms[passes], SURE_SIZES_PX[1] / 2)
    best = np.zeros((len(order), len(zooms)), np.float32)
    outlines = _gather(outlines, centres[order], radii, strengths, weights, passes, best)
    best = best[: len(outlines)]

    centres = outlines.mean(axis=1)
    radii = np.abs(outlines - centres[:, None]).mean(axis=1)
    duty = 1e-3 + _within(2 * radii[:, None] * zooms, SURE_SIZES_PX, 1.7)
    confidence = np.sqrt((duty * best**2).sum(axis=1) / duty.sum(axis=1))
    for wide in np.flatnonzero(2 * radii > WINDOW * min(picture.shape)):
        confidence[wide] *= not _is_lit_window(outlines[wide], picture)
    kept = np.flatnonzero(confidence >= least)
    kept = kept[np.argsort(-radii[kept], kind="stable")]
    outlines, confidence = outlines[kept], confidence[kept]
    _doubt_nested(
        outlines, centres[kept], radii[kept], confidence, least, WINDOW * min(picture.shape) / 2
    )
    return outlines[confidence >= least], confidence[confidence >= least]


def stands_out(outlines: np.ndarray, confidence: np.ndarray) -> np.ndarray:
    """Which bubbles are about as sure as their peers, those of half their size or more.

    Where a picture shows bubbles plainly, the doubtful ones are shadows of those out of focus.
    """
    order = np.argsort(-confidence)
    radii = np.abs(outlines - outlines.mean(axis=1, keepdims=True)).mean(axis=1)
    surest, their_radii = confidence[order], radii[order]
    standards = [surest[their_radii > radius / 2][:PEERS].sum() / PEERS for radius in radii]
    return confidence >= PEER_SHARE * np.array(standards)


def _is_lit_window(outline: np.ndarray, picture: np.ndarray) -> bool:
    points = outline.mean() + (outline - outline.mean()) * np.array([[0.7], [1.2]])
    rows = points.imag.clip(0, picture.shape[0] - 1).astype(int)
    columns = points.real.clip(0, picture.shape[1] - 1).astype(int)
    inside, outside = picture[rows, columns]
    return bool(np.median(inside) - np.quantile(outside, 0.25) > WINDOW_STEP)


def _within(sizes: np.ndarray, limits: tuple[float, float], margin: float) -> np.ndarray:
    """1 between the limits, falling to 0 at the factor ``margin`` beyond them."""
    beyond = np.log(np.maximum(limits[0] / sizes, sizes / limits[1]))
    return np.clip(1 - beyond / np.log(margin), 0, 1)


@compiled
def _gather(
    outlines: np.ndarray,
    centres: np.ndarray,
    radii: np.ndarray,
    strengths: np.ndarray,
    weights: np.ndarray,
    passes: np.ndarray,
    best: np.ndarray,
) -> np.ndarray:
    """The mean outline of each group of like votes, which come sorted from left to right.

    Each group's strongest vote in each pass is written to ``best``.
    """
    means = np.zeros_like(outlines)
    taken = np.zeros(len(outlines), np.bool_)
    columns, count = centres.real.copy(), 0
    for leader in np.argsort(-strengths):
        if taken[leader] or weights[leader] == 0:
            continue
        reach, total = SAME_BUBBLE * radii[leader] + 0.5, 0.0
        first = np.searchsorted(columns, columns[leader] - reach)
        for vote in range(first, np.searchsorted(columns, columns[leader] + reach)):
            if taken[vote] or abs(centres[vote].imag - centres[leader].imag) > reach:
                continue
            apart = 0.0
            for ray in range(outlines.shape[1]):
                apart += abs(outlines[vote, ray] - outlines[leader, ray]) / outlines.shape[1]
            if apart < reach:
                taken[vote] = True
                best[count, passes[vote]] = max(best[count, passes[vote]], strengths[vote])
                weight = weights[vote] * (1 - apart / reach)
                total += weight
                for ray in range(outlines.shape[1]):
                    means[count, ray] += weight * outlines[vote, ray]
        for ray in range(outlines.shape[1]):
            means[count, ray] /= total
        count += 1
    return means[:count]


@compiled
def _doubt_nested(
    outlines: np.ndarray,
    centres: np.ndarray,
    radii: np.ndarray,
    confidence: np.ndarray,
    least: float,
    window_radius: float,
) -> None:
    """Lower the confidence of bubbles that lie inside others. They come the largest first."""
    rays = outlines.shape[1]
    inside = np.zeros(len(outlines), np.int64)
    for outer in range(len(outlines)):
        count, rival = 0, 0.0
        for inner in range(outer + 1, len(outlines) if confidence[outer] >= least else 0):
            way = centres[inner] - centres[outer]
            if max(abs(way.real), abs(way.imag)) > 2 * radii[outer]:
                continue
            ray = round(np.arctan2(way.imag, way.real) / (2 * np.pi) * rays) % rays
            if abs(way) + radii[inner] < INSIDE * abs(outlines[outer, ray] - centres[outer]):
                inside[count], count = inner, count + 1
                if radii[inner] > RIVAL * radii[outer] or radii[outer] > window_radius:
                    rival = max(rival, confidence[inner])
        # Two readings of one bubble, or a clump and its members: the surer one stands.
        if rival > confidence[outer] + FAVOUR:
            confidence[outer] *= 1 - NESTED_DOUBT * rival
        else:
            for inner in inside[:count]:
                confidence[inner] *= 1 - NESTED_DOUBT * confidence[outer]
