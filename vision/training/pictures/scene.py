"""One training picture: a backdrop, a light, bubbles at several depths, and a camera."""

from dataclasses import replace

import cv2
import numpy as np

from ...segment.network.encoding import levelled
from ..example import POINTS, Example
from .backdrops import SIDE_PX, X, Y, add_lettering, draw_backdrop
from .bodies import Body, boil_in_flow, grow_on_wall, scatter
from .camera import photograph
from .draws import Draws, blur, step
from .paint import Painter

# Blur, as a share of the diameter, at which people begin to leave a bubble out, and all do.
DOUBTFUL_BLUR, HOPELESS_BLUR = 0.08, 0.125
MIRROR_BLAME = 3  # mirror images are few and hard to tell, so each counts more
LEAST_CHANGE = 1.3  # at the rim, over the backdrop's texture; a fainter bubble is doubtful
LEAST_SEEN_SHARE = 0.35  # of the rim; a bubble hidden more than that is doubtful


def render_example(seed: int, number: int) -> Example:
    """The picture of this number in the endless series of this seed."""
    draws = Draws(seed, number)
    light = draws.pick(
        back=2.2, front=2.2, ring=0.9, nested=0.9, wrinkled=0.8, side=0.7, mirror=0.6, plain=0.7,
        traced_back=1.6, traced_front=2.6,
    )  # fmt: skip
    behind = light.endswith("back") and draws.chance(0.7)
    level = draws.between(0.5, 1) if behind else draws.between(0.06, 0.7)
    backdrop = draw_backdrop(draws, level, 0.12 if behind else 0.65)

    # Very large bubbles teach that their glints and bright centres are no bubbles.
    typical_px = draws.scale(10, 52) if draws.chance(0.84) else draws.scale(55, 200)
    wobble = draws.between(0, 0.15) if draws.chance(0.4) else draws.between(0.2, 1.15)
    cover = draws.scale(0.06, 0.9) if draws.chance(0.85) else draws.scale(0.005, 0.1)
    if typical_px > 55 or (behind and draws.chance(0.25)):
        cover = draws.scale(0.4, 2)
    if behind and cover > 0.3 and draws.chance(0.5):  # the shadows of a swarm far out of focus
        clouds = np.sum(
            [draws.field(SIDE_PX, typical_px * share) for share in (0.25, 0.6, 1.5)], axis=0
        )
        backdrop *= 1 - draws.between(0.4, 0.9) * step(
            clouds + draws.normal(0.8), draws.scale(2, 5)
        )
    if draws.chance(0.22):
        bodies = boil_in_flow(draws, typical_px, wobble)
        typical_px = min(typical_px, 24)
    else:
        bodies = scatter(draws, typical_px, cover, wobble, draws.chance(0.25 if behind else 0.65))
        if draws.chance(0.25):
            bodies += scatter(draws, draws.scale(5, 14), draws.scale(0.005, 0.1), wobble, True)
            bodies = bodies[::-1]

    wall = draws.between(110, 235) if draws.chance(0.2) else None
    images: list[Body] = []
    if wall is not None:
        _add_wall(draws, backdrop, wall)
        bodies = [body for body in bodies[:40] if body.centre.imag + 1.3 * body.radius_px < wall]
        grown = grow_on_wall(draws, wall, min(typical_px, 90) * 1.2, wobble)
        bodies += grown
        if draws.chance(0.65):
            images = [replace(body, mirrored=True) for body in grown]

    elif draws.chance(0.05):
        bodies = _through_window(draws, backdrop, bodies)

    painter = Painter(draws, light, level, backdrop)
    picture = backdrop
    if images and wall:
        mirrored, _ = painter.paint(picture, images, draws.scale(0.2, 2), draws.between(0.3, 1))
        picture = picture + (mirrored - picture) * step(wall + draws.scale(10, 150) - Y, 8)
    elif not behind and draws.chance(0.3):
        picture = _cast_shadows(draws, picture, bodies, typical_px)
    elif not behind and draws.chance(0.15):  # a shiny wall behind each bubble, seen at a slant
        throw = draws.between(0.1, 0.7) * np.exp(1j * draws.angle())
        twins = [replace(body, centre=body.centre + throw * body.radius_px) for body in bodies]
        picture, _ = painter.paint(picture, twins, draws.scale(0.6, 2.5), draws.between(0.15, 0.5))

    layers = _by_depth(draws, bodies, typical_px, 0.7 if behind else 0.3)
    picture, outlines, doubtful = _paint_layers(painter, picture, layers, wall)

    scenes = [picture]
    if draws.chance(0.4):
        scenes.append(_static_scene(draws, painter, backdrop, bodies))
        if draws.chance(0.25):  # bubbles that never move are part of the static scene
            resting = step(draws.field(SIDE_PX, 90) + draws.normal(0.7), 0.2)
            scenes[1] += resting * (picture - scenes[1])
    else:
        doubtful |= _lost_in_texture(picture, backdrop, outlines)
    if draws.chance(0.08):
        add_lettering(draws, scenes)
    pictures = photograph(draws, scenes, float(np.clip(typical_px / 11, 0.8, 2.8)))
    if (behind or light == "plain") and draws.chance(0.06):  # thresholded before it was stored
        split = cv2.threshold(pictures[0], 0, 255, cv2.THRESH_OTSU)[0]
        pictures = [np.uint8(255) * (each > split) for each in pictures]
    picture, *background = levelled(*pictures)
    blame = np.where(wall < Y, MIRROR_BLAME, 1).astype(np.uint8) if images and wall else None
    static = background[0] if background else None
    return Example(picture, outlines, doubtful, static, blame, upright=bool(images))


def _add_wall(draws: Draws, backdrop: np.ndarray, row: float) -> None:
    """A heater seen edge-on, or from a little above, when its far edge is behind the bubbles."""
    edge = row - draws.chance(0.5) * draws.scale(1, 40)
    cover = step(Y - edge, draws.scale(1, 8))
    backdrop *= 1 - cover * draws.between(0.2, 1)
    backdrop += cover * draws.between(0, 0.3) * draws.chance(0.4)
    if draws.chance(0.3):
        backdrop *= 1 - 0.8 * step(draws.scale(1, 6) - np.abs(Y - edge), 3)


def _through_window(draws: Draws, backdrop: np.ndarray, bodies: list[Body]) -> list[Body]:
    """A round, lit window in a dark rig, with small bubbles in it. It is no bubble itself."""
    middle, radius = complex(draws.between(90, 166), draws.between(90, 166)), draws.scale(14, 60)
    inside = step(radius - np.hypot(X - middle.real, Y - middle.imag), draws.scale(1, 6))
    backdrop *= inside + (1 - inside) * draws.between(0, 0.2)
    shrink = radius / SIDE_PX * 1.5
    return [
        replace(
            body,
            centre=middle + (body.centre - SIDE_PX / 2 * (1 + 1j)) * shrink,
            radius_px=min(max(body.radius_px * shrink, 0.8), radius / 5),
        )
        for body in bodies
    ]


def _cast_shadows(
    draws: Draws, picture: np.ndarray, bodies: list[Body], typical_px: float
) -> np.ndarray:
    """Each bubble darkens the wall beside or about it, or throws light on it."""
    shade = np.zeros(picture.shape, np.uint8)
    throw, size = draws.between(0, 1.2) * np.exp(1j * draws.angle()), draws.between(0.8, 1.3)
    for body in bodies:
        centre = body.centre + throw * body.radius_px
        cv2.circle(shade, (int(centre.real), int(centre.imag)), int(size * body.radius_px), 1, -1)
    soft = blur(shade.astype(np.float32), min(8, typical_px * draws.between(0.08, 0.2)))
    return picture * (1 + draws.between(-0.55, 0.3) * soft)


def _by_depth(
    draws: Draws, bodies: list[Body], typical_px: float, deep: float
) -> list[tuple[list[Body], float]]:
    """Groups of bubbles from back to front, each with its blur."""
    if not draws.chance(deep):
        return [(bodies, 0)]
    far_px = min(7, typical_px * draws.between(0.09, 0.25))
    blurs = [far_px, far_px * draws.between(0.2, 0.5), 0, far_px * draws.between(0.15, 0.8)]
    depths = draws.generator.choice(4, len(bodies), p=draws.generator.dirichlet([2, 3, 7, 1]))
    layers = [
        ([body for body, its in zip(bodies, depths, strict=True) if its == depth], blur_px)
        for depth, blur_px in enumerate(blurs)
    ]
    if draws.chance(0.5):  # a mist of tiny or far bubbles
        mist = scatter(draws, draws.scale(4, 11), draws.scale(0.01, 0.3), 0, False)
        layers.insert(0, (mist, draws.between(1, 2.6)))
    return layers


def _paint_layers(
    painter: Painter,
    picture: np.ndarray,
    layers: list[tuple[list[Body], float]],
    wall: float | None,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The picture, the outlines that a person might draw, and which of them are doubtful."""
    front = np.full(picture.shape, -1, np.int32)
    bodies: list[Body] = []
    blurs: list[float] = []
    for layer, blur_px in layers:
        if layer:
            picture, owner = painter.paint(picture, layer, blur_px)
            front = np.where(owner >= 0, owner + len(bodies), front)
            bodies += layer
            blurs += [blur_px / (2 * body.radius_px) for body in layer]
    outlines = np.array([body.outline() for body in bodies], np.complex64).reshape(-1, POINTS)
    seen = (front[_pixels(outlines)] <= np.arange(len(bodies))[:, None]).mean(axis=1)
    blurred = np.array(blurs)
    kept = (blurred < HOPELESS_BLUR) & (seen > 0)
    return picture, outlines[kept], ((blurred > DOUBTFUL_BLUR) | (seen < LEAST_SEEN_SHARE))[kept]


def _lost_in_texture(picture: np.ndarray, backdrop: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """Which bubbles change the picture by less than the backdrop varies."""
    picture, backdrop = (blur(np.minimum(each, 1), 1) for each in (picture, backdrop))
    texture = cv2.blur(np.abs(backdrop - blur(backdrop, 3)), (15, 15)) + 0.006
    centres = outlines.mean(axis=1, keepdims=True)
    pixels = _pixels(centres + (outlines - centres) * np.resize([0.95, 0.75], POINTS))
    return (np.abs(picture - backdrop) / texture)[pixels].mean(axis=1) < LEAST_CHANGE


def _pixels(points: np.ndarray) -> tuple[np.ndarray, ...]:
    parts = (points.imag, points.real)
    return tuple(np.clip(np.rint(part), 0, SIDE_PX - 1).astype(int) for part in parts)


def _static_scene(
    draws: Draws, painter: Painter, backdrop: np.ndarray, bodies: list[Body]
) -> np.ndarray:
    """The backdrop as a recording gives it: shaken, dimmed, with ghosts of lingering bubbles."""
    scene = backdrop
    if draws.chance(0.55):
        share, drift = draws.between(0.1, 1), draws.scale(0.02, 0.6)
        ghosts = [
            replace(
                body,
                centre=body.centre
                + body.radius_px * complex(draws.normal(drift), draws.normal(drift)),
                radius_px=body.radius_px * draws.scale(max(0.4, 1 - 2 * drift), 1 + drift / 2),
            )
            for body in bodies[-80:]
            if draws.chance(share)
        ]
        scene, _ = painter.paint(
            scene, ghosts, draws.scale(0.2, 2.5), min(1, draws.between(0.3, 1.4))
        )
    if draws.chance(0.3):
        shift = np.array([[1, 0, draws.normal(0.4)], [0, 1, draws.normal(0.4)]])
        scene = cv2.warpAffine(scene, shift, scene.shape, borderMode=cv2.BORDER_REPLICATE)
    return scene * (1 + draws.scale(0.003, 0.08) * draws.field(SIDE_PX, 300, draws.scale(30, 300)))
