"""Things that hang on walls or lie about in a scene. Game artists make them thick, so thicknesses vary widely."""

import numpy as np

from datasets.generators.solids import (
    Dice,
    Solid,
    across,
    blob,
    both_sides,
    box,
    capped,
    cushion,
    lathe,
    moved,
    rectangle,
    rod,
    scaled,
    turned,
)


def framed_panel(dice: Dice, width: float, height: float) -> Solid:
    """Return a panel that is sunk in a frame, and that looks towards -y."""
    shorter = min(width, height)
    depth, border = shorter * dice.pick(dice(0.03, 0.1), dice(0.08, 0.4)), shorter * dice(0.04, 0.2)
    outer, inner = (across(width), across(height)), (across(width - 2 * border), across(height - 2 * border))
    rings = [rectangle(*outer, 0), rectangle(*outer, depth), rectangle(*inner, depth * dice.pick(1, dice(0.7, 1)))]
    lying = capped([*rings, rectangle(*inner, depth * dice(0.2, 0.75))])
    return moved(turned(lying, "x", 90), (0, 0, height / 2))


def picture(dice: Dice) -> Solid:
    """Return a picture or a mirror that hangs, or a photograph that leans on a strut."""
    width = dice.pick(1, dice(0.55, 0.9), dice(1.1, 1.9))
    panel = framed_panel(dice, width, 1)
    if dice.chance(0.7):
        return panel
    lean, hinge = dice(8, 25), dice(0.45, 0.8)
    reach, top = hinge * np.sin(np.radians(lean)), hinge * np.cos(np.radians(lean))
    strut = rod((0, reach, top), (0, reach + dice(0.1, 0.35), 0), dice(0.01, 0.05), squareness=20)
    return turned(panel, "x", -lean) + scaled(strut, (dice(1.5, 6), 1, 1))


def rug(dice: Dice) -> Solid:
    """Return a rug or a mat: oblong, oval or round."""
    thickness, bevel = dice.pick(dice(0.005, 0.03), dice(0.03, 0.15)), dice.pick(0, dice(0.3, 1))
    profile = [(0, 0), (1, 0), (1, thickness * (1 - bevel)), (1 - thickness * bevel, thickness), (0, thickness)]
    return scaled(lathe(profile, dice.pick(2, 3, 8, 50, 50)), (dice.pick(1, dice(1.2, 2.2), dice(1.2, 2.2)), 1, 1))


def pillow(dice: Dice) -> Solid:
    """Return a pillow that lies flat."""
    return cushion(across(dice(1, 1.7)), across(1), (0, dice(0.2, 0.5)), dice(2.5, 6))


def book(dice: Dice, height: float) -> Solid:
    """Return a book that stands with its spine to the front, and with its left cover at x = 0."""
    thickness, depth, cover = height * dice(0.08, 0.5), height * dice(0.6, 0.8), height * dice(0.01, 0.08)
    solid = box((0, thickness), (0, cover), (0, height))
    solid += box((0, thickness), (0, depth - cover), (cover, height - cover))
    for left in 0, thickness - cover / 2:
        solid += box((left, left + cover / 2), (0, depth), (0, height))
    return solid


def books(dice: Dice) -> Solid:
    """Return a row of books of unlike heights, or a pile."""
    solid, left, is_pile = [], 0.0, dice.chance(0.25)
    for _ in range(dice.count(2, 7)):
        one = book(dice, dice(0.7, 1))
        solid += moved(turned(one, "x", dice(-15, 15) * is_pile), (left, 0, 0))
        left += np.concatenate(one)[..., 0].max()
    return turned(solid, "y", -90) if is_pile else solid


def wall_shelf(dice: Dice) -> Solid:
    """Return a board on brackets, or a shallow case, often with things on it."""
    width, board = dice(1.2, 6), dice.pick(dice(0.05, 0.12), dice(0.1, 0.3))
    solid, drop = box(across(width), (-1, 0), (-board, 0)), dice(0.4, 1)
    if dice.chance(0.7):
        x, reach = width / 2 * dice(0.5, 0.9), dice(0.6, 0.95)
        wedge = np.array([(x, 0, -board), (x, -reach, -board), (x, -reach * dice(0, 0.4), -drop), (x, 0, -drop)])
        wedge = np.concatenate([wedge, wedge[:1]])
        solid += both_sides(capped([wedge, wedge - (dice(0.05, 0.3), 0, 0)]))
    else:
        solid += both_sides(box((width / 2 - board, width / 2), (-1, 0), (0, drop)))
        solid += box(across(width), (-board, 0), (0, drop))
    for _ in range(dice.pick(0, 0, 1, 3)):
        thing = dice.pick(book(dice, dice(0.6, 1.1)), blob((0, 0.4, 0.35), (0.25, 0.25, 0.35)))
        solid += moved(thing, (dice(-0.4, 0.3) * width, -0.9, 0))
    return solid


def fence(dice: Dice) -> Solid:
    """Return a length of fence, whose posts may end in points."""
    width, post, tip = dice(1, 4), dice(0.03, 0.1), dice.pick(0, dice(0.05, 0.2))
    upright = lathe([(0, 0), (post, 0), (post, 1), (0, 1 + tip)], dice.pick(2, 20))
    solid = [part for x in np.linspace(*across(width), dice.count(2, 9)) for part in moved(upright, (x, 0, 0))]
    for z in np.linspace(dice(0.7, 0.9), dice(0.25, 0.45), dice.count(1, 3)):
        solid += box(across(width), across(post), (z - post * 0.7, z + post * 0.7))
    return solid


def signpost(dice: Dice) -> Solid:
    """Return a sign on one post or two."""
    width, height, post = dice(0.3, 1.2), dice(0.2, 0.6), dice(0.015, 0.07)
    x = dice.pick(0, 0, width * 0.4)
    posts = both_sides(rod((x, post, 0), (x, post, 1), post, squareness=dice.pick(2, 20)))
    return posts + cushion(across(width), (-2 * post, 0), (1 - height * 0.7, 1 + height * 0.3), dice.pick(2, 30, 30))
