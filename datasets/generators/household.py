"""Vessels, plants, lamps, bathroom fittings, appliances and things to wear or carry."""

import numpy as np

from datasets.generators.furnishings import legs
from datasets.generators.solids import (
    Dice,
    Solid,
    across,
    all_round,
    arc,
    blob,
    both_sides,
    box,
    capped,
    cushion,
    hull,
    lathe,
    moved,
    rectangle,
    rod,
    scaled,
    skin,
    tube,
    turned,
)


def vessel(dice: Dice, radii: np.ndarray, height: float, squareness: float = 2) -> Solid:
    """Return an open vessel with these radii from bottom to rim. Most have an inner wall."""
    outside = np.column_stack([radii, np.linspace(0, height, len(radii))])
    wall = dice(0.02, 0.12) * min(radii.max(), height)
    inside = np.column_stack([(radii - wall).clip(0), np.linspace(wall, height, len(radii))])[::-1]
    profile = [(0, 0), *outside, *inside, (0, wall)] if dice.chance(0.8) else [(0, 0), *outside]
    return lathe(profile, squareness)


def flare(foot: float, bulge: float) -> np.ndarray:
    """Return radii that grow from `foot` to 1: in a straight line if `bulge` is 1, and early on if it is more."""
    return foot + (1 - foot) * (1 - np.linspace(1, 0, 9) ** bulge)


def bowl(dice: Dice) -> Solid:
    """Return a bowl or a deep plate."""
    foot = dice(0.2, 0.65)
    solid = vessel(dice, flare(foot, dice(1, 3.5)), dice(0.25, 1.15), dice.pick(2, 2, 2, 2, 5))
    return solid + (rod((0, 0, -dice(0.03, 0.15)), (0, 0, 0), foot) if dice.chance(0.4) else [])


def cup(dice: Dice) -> Solid:
    """Return a mug, a cup or a beaker. Its handle is at the back."""
    height, radii = dice(1.3, 3.2), flare(dice.pick(dice(0.9, 1.05), dice(0.5, 0.95)), dice(1, 5))
    solid = vessel(dice, radii, height)
    if dice.chance(0.75):
        handle = tube(arc(dice(0.45, 0.85), height * dice(0.22, 0.38), -100, 95), dice(0.05, 0.11))
        solid += moved(
            turned(scaled(handle, (dice(1, 2), 1, 1)), "x", -dice(0, 12)), (0, radii[4], height * dice(0.5, 0.6))
        )
    return solid + (lathe([(0, -0.05), (0.9, -0.05), (1.7, 0.2)]) if dice.chance(0.06) else [])


def goblet(dice: Dice) -> Solid:
    """Return a glass on a stem."""
    stem, radii = dice(0.6, 2.6), flare(0.1, dice(1, 5)) * np.linspace(1, dice(0.7, 1), 9)
    foot = lathe([(0, -stem), (dice(0.6, 0.95), -stem), (0.1, 0.15 - stem), (0.08, 0)])
    return vessel(dice, radii, dice(1.2, 3.2)) + foot


def bottle(dice: Dice) -> Solid:
    """Return a bottle or a jar."""
    body, shoulder, neck, mouth = dice(2, 6), dice(0.3, 2.2), dice(0.2, 2.2), dice(0.25, 0.6)
    slope = [(mouth + (1 - mouth) * (1 + np.cos(np.pi * t)) / 2, body + shoulder * t) for t in np.linspace(0, 1, 6)]
    top = body + shoulder + neck
    solid = lathe([(0, 0), (dice(0.8, 1), 0), (1, 0.2), *slope, (mouth, top), (0, top)], dice.pick(2, 2, 2, 5))
    return scaled(solid, (1, dice.pick(1, 1, 1, dice(0.5, 1)), 1))


def vase(dice: Dice) -> Solid:
    """Return a vase with a belly, a neck and a lip."""
    heights, neck = [0, dice(0.25, 0.65), dice(0.72, 0.9), 1], dice(0.2, 0.8)
    radii = np.interp(np.linspace(0, 1, 17), heights, [dice(0.3, 0.7), 1, neck, neck + dice(0, 0.4)])
    radii[1:-1] = np.convolve(radii, [0.3, 0.4, 0.3], "valid")
    return vessel(dice, radii, dice(1.7, 5.5), dice.pick(2, 2, 2, 2, 8))


def plant(dice: Dice) -> Solid:
    """Return a leafy plant or a small tree, in a pot or not."""
    pot, reach, trunk = dice(0.7, 2.4), dice(1.5, 5), dice.pick(0, 0, dice(0.5, 5))
    solid = rod((0, 0, 0), (0, 0, pot + trunk), 0.08)
    if dice.chance(0.6):
        solid += vessel(dice, flare(dice(0.55, 1), dice(1, 2.5)), pot, dice.pick(2, 2, 10))
        solid += lathe([(0, pot * 0.9), (0.95, pot * 0.9)])
    has_blades, droop, leaf = dice.chance(0.5), dice(0, 0.8), dice(0.05, 0.16) * reach
    steps = np.linspace(0, 1, 7)
    for _ in range(dice.count(5, 30)):
        lean, length = np.radians(dice(3, 65)), reach * dice(0.5, 1)
        rises = np.cos(lean) * steps - droop * np.sin(lean) * steps**3
        path = length * np.stack([0 * steps, np.sin(lean) * steps, rises], axis=1)
        if has_blades:
            edge = np.outer(np.sin(np.pi * steps**0.8) * leaf / 2, [1, 0, 0])
            shoot = skin([path - edge, path + edge])
        else:
            shoot = tube(path, 0.02)
            for place in path[dice.count(3, 6) :]:
                blade = turned(blob((0, 0, 0), (leaf * 0.6, leaf, 0.01)), "x", dice(-60, 40))
                shoot += moved(turned(blade, "z", dice(-80, 80)), place)
        solid += moved(turned(shoot, "z", dice(0, 360)), (0, 0, pot + trunk * dice(0.6, 1)))
    return solid


def cactus(dice: Dice) -> Solid:
    """Return a cactus with arms, or a tuft of reeds."""
    height, is_tuft = dice(2, 5), dice.chance(0.4)
    radius = dice(0.02, 0.06) if is_tuft else dice(0.2, 0.5)
    solid = blob((0, 0, height / 2), (radius, radius, height / 2), 5)
    for _ in range(dice.count(5, 14) if is_tuft else dice.count(0, 6)):
        start, reach = height * (not is_tuft) * dice(0, 0.55), dice(0.3, 1.2) + radius
        top = start + (height - start) * dice(0.5, 1)
        elbow = (0, reach * 0.4, top / 2) if is_tuft else (0, reach, start + reach / 2)
        shoot = tube([(0, 0, start), elbow, (0, reach, top)], radius * 0.7) + blob((0, reach, top), radius * 0.7)
        solid += turned(shoot, "z", dice(0, 360))
    pot = dice(0.5, 1.3)
    return solid + (moved(scaled(vessel(dice, flare(0.7, 1), 1), pot), (0, 0, -0.8 * pot)) if dice.chance(0.4) else [])


def lamp(dice: Dice) -> Solid:
    """Return a table lamp, a floor lamp, a desk lamp or a pendant."""
    radius, drop = dice(0.1, 0.25), dice(0.12, 0.3)
    shade = lathe([(radius, 0), (radius * dice.pick(1, dice(0.3, 0.9), dice(0.5, 0.8)), drop)], dice.pick(2, 2, 2, 20))
    shade += blob((0, 0, drop / 2), 0.035) + (scaled(shade, (0.96, 0.96, 1)) if dice.chance(0.6) else [])
    style, height = dice.pick("table", "table", "floor", "desk", "pendant"), dice(0.08, 0.5)
    if style == "pendant":
        return (
            shade
            + rod((0, 0, drop), (0, 0, 2 * height + drop), 0.005)
            + rod((0, 0, 2 * height + drop), (0, 0, 2 * height + drop + 0.03), 0.06)
        )
    base = rod((0, 0, 0), (0, 0, dice(0.01, 0.05)), radius * dice(0.45, 0.9), squareness=dice.pick(2, 2, 20))
    if style == "desk":
        head = (0, -dice(0.1, 0.4), height + dice(0.05, 0.2))
        arm = tube([(0, 0, 0), (0, dice(0, 0.12), height * 0.8), head], 0.01)
        return base + arm + moved(turned(moved(scaled(shade, 0.5), (0, 0, -drop / 2)), "x", -dice(0, 50)), head)
    height = dice(1.1, 1.6) if style == "floor" else height
    body = (
        blob((0, 0, height * 0.42), (radius / 2, radius / 2, height * 0.42))
        if style == "table" and dice.chance(0.5)
        else []
    )
    return base + body + rod((0, 0, 0), (0, 0, height + drop / 2), dice(0.006, 0.04)) + moved(shade, (0, 0, height))


def toilet(dice: Dice) -> Solid:
    """Return a toilet, most often with a cistern."""
    length, squareness = dice(0.22, 0.3), dice.pick(2, 2.5, 4)
    foot = dice(0.5, 0.85)
    outside = [(0, 0), (foot, 0), (foot * dice(0.8, 1), 0.15), (0.95, 0.3), (1, 0.4)]
    inside = [(0.7, 0.4), (0.55, 0.27), (0, 0.18)] if dice.chance(0.7) else [(1, 0.43), (0, 0.44)]
    solid = scaled(lathe(outside + inside, squareness), (0.19, length, 1))
    solid += cushion(across(dice(0.2, 0.34)), (0, length + 0.17), (dice.pick(0, 0, 0.25), 0.4), 6)
    if dice.chance(0.85):
        top, x, y = dice(0.68, 0.88), across(dice(0.36, 0.52)), (length, length + dice(0.15, 0.22))
        solid += cushion(x, y, (0.38, top), dice.pick(6, 30)) + box(x, y, (top - 0.03, top))
    return solid + (blob((0, length - 0.03, 0.64), (0.18, 0.015, 0.22), 2.5) if dice.chance(0.35) else [])


def basin(dice: Dice, width: float, depth: float, height: float) -> Solid:
    """Return a basin whose rim is at this height, often with a tap at the back."""
    rim, foot, squareness = dice(0.75, 0.93), dice(0.55, 0.85), dice.pick(2.5, 4, 12)
    inside = [(0, 0.1), (foot * rim, 0.1), (rim * 0.95, 0.5), (rim, 1), (1, 1)]
    outside = dice.pick([(1, 0), (0, 0)], [(1, 0)], [(1, 0.93), (rim, 0.9), (foot, 0), (0, 0)])
    solid = scaled(lathe(inside + outside, squareness), (width / 2, depth / 2, height))
    tap = tube([(0, 0, 0), *(arc(0.06, 0.06, 0, 170) + np.array([0, -0.06, dice(0.03, 0.2)]))], 0.013)
    return solid + (moved(tap, (0, depth * 0.45, height)) if dice.chance(0.65) else [])


def bath(dice: Dice) -> Solid:
    """Return a bathtub."""
    width, depth = dice(1.4, 1.9), dice.pick(dice(0.7, 0.9), dice(0.7, 1.4))
    feet = moved(legs(dice, width * 0.6, depth * 0.6, 0.12), (0, 0, -0.1)) if dice.chance(0.15) else []
    return basin(dice, width, depth, dice(0.4, 0.65)) + feet


def sink(dice: Dice) -> Solid:
    """Return a sink: alone, on a column or in a cabinet."""
    width, depth, height = dice(0.4, 0.8), dice(0.38, 0.55), dice(0.12, 0.22)
    column = rod((0, 0.05, -0.68), (0, 0.05, 0), dice(0.08, 0.14), 0.09)
    cabinet = box(across(width * dice(1, 2)), across(depth), (-0.65, 0))
    return basin(dice, width, depth, height) + dice.pick([], [], column, cabinet)


def cooker_hood(dice: Dice) -> Solid:
    """Return a canopy under a chimney."""
    width, depth, rim, slope = (
        dice(0.6, 1.2),
        dice(0.4, 0.6),
        dice(0.02, 0.12),
        dice.pick(0.01, dice(0.1, 0.5), dice(0.1, 0.3)),
    )
    flue, inset, bend = dice(0.2, 0.38), dice.pick(0, 0, 0.12), dice(1, 2.5)
    rings = [rectangle(across(width), (-depth, 0), 0)]
    for step in np.linspace(0, 1, 5):
        left = (1 - step) ** bend
        y = (-(flue + inset) * (1 - left) - depth * left, -inset * (1 - left))
        rings.append(rectangle(across(flue + (width - flue) * left), y, rim + slope * step))
    return capped([*rings, rectangle(across(flue), (-flue - inset, -inset), rim + slope + dice(0.05, 0.8))])


def laptop(dice: Dice) -> Solid:
    """Return an open laptop."""
    width, thickness = dice(1.25, 1.65), dice(0.03, 0.11)
    solid = cushion(across(width), (-1, 0), (0, thickness), 30)
    if dice.chance(0.7):
        for y in np.linspace(-0.58, -0.18, 5):
            for x in np.linspace(-0.42, 0.36, 12) * width:
                solid += box((x, x + 0.055 * width), (y, y + 0.08), (thickness - 0.002, thickness + 0.008))
    lid = box(across(width), (0, thickness * dice(0.25, 0.7)), (0, dice(0.9, 1.05)))
    return solid + moved(turned(lid, "x", -dice.pick(dice(0, 30), dice(0, 20), dice(-8, 45))), (0, 0, thickness))


def monitor(dice: Dice) -> Solid:
    """Return a screen on a stand."""
    width, lift, thickness = dice(1.15, 1.9), dice(0.05, 0.4), dice(0.03, 0.14)
    screen = box(across(width), (-thickness, 0), (0, 1))
    if dice.chance(0.5):
        bulge = dice.pick(0.08, 0.1, 0.15, dice(0.5, 1))
        screen += hull([(0, width * 0.46, 0.05, 0.95), (bulge, width * 0.28, 0.15, 0.75)], 12)
    solid = moved(turned(screen, "x", -dice.pick(0, dice(0, 12))), (0, 0, lift))
    solid += box(across(dice(0.1, 0.4)), (0, dice(0.03, 0.12)), (0, lift + dice(0.1, 0.5)))
    return solid + cushion(
        across(width * dice(0.3, 0.7)), across(dice(0.3, 0.65)), (0, dice(0.02, 0.07)), dice.pick(2, 4, 30)
    )


def keyboard(dice: Dice) -> Solid:
    """Return a computer keyboard."""
    columns, slope, key, travel = dice.count(14, 22), dice(0, 6), dice(0.7, 0.92), dice(0.1, 0.5)
    margin = dice(0.2, 1)
    solid = box((-margin, columns + margin), (-margin * dice(1, 3), 6 + margin), (-dice(0.2, 0.9), 0))
    for x, y in np.ndindex(columns, 6):
        if dice.chance(0.93):
            solid += box((x, x + key), (y, y + key), (0, travel))
    return turned(solid, "x", slope)


def guitar(dice: Dice) -> Solid:
    """Return a guitar that stands on its body."""
    thickness, lower, neck = dice.pick(0.04, 0.05, 0.11), dice(0.15, 0.2), dice(0.4, 0.6)
    half_widths = lower * np.array([0.4, 0.85, 1, 0.92, dice(0.55, 0.75), 0.75, 0.75, dice(0.3, 0.7)])
    sections = [(y, half, *across(thickness)) for y, half in zip(np.linspace(0, 0.46, 8), half_widths, strict=True)]
    front = (-thickness / 2 - 0.01, -thickness / 2 + 0.015)
    solid = turned(hull(sections, 12), "x", 90) + box(across(0.05), front, (0.3, 0.46 + neck))
    return solid + box(across(0.08), (front[0] + 0.01, front[1] + 0.01), (0.46 + neck, 0.62 + neck))


def headphones(dice: Dice) -> Solid:
    """Return headphones with the band on top."""
    band = scaled(tube(arc(1, dice(1, 1.4), -10, 190), dice(0.03, 0.08)), (dice(1, 4), 1, 1))
    radius = dice(0.35, 0.6)
    return turned(band, "z", 90) + both_sides(
        blob((dice(0.6, 0.95), 0, -radius), (dice(0.15, 0.3), radius, radius * 1.1), 3)
    )


def hat(dice: Dice) -> Solid:
    """Return a cap with a peak, or a hat with a brim."""
    crown = lathe(arc(1, dice(0.9, 1.4), 0, 90)[:, 1:])
    if dice.chance(0.3):
        return crown + lathe([(1, 0), (dice(1.3, 2), dice(-0.15, 0.15))])
    inner, outer = (arc(reach, 0.95, 100, 260)[:, [2, 1, 0]] for reach in (0.95, dice(1.6, 2.1)))
    outer[:, 2] = -dice(0, 0.3) - dice(0, 0.3) * outer[:, 0] ** 2
    return crown + skin([inner, outer])


def bag(dice: Dice) -> Solid:
    """Return a bag or a case with handles on top."""
    width, depth, top = dice(0.9, 1.8), dice(0.2, 0.6), dice(0.3, 1)
    body = lathe([(0, 0), (0.5, 0), (0.5, 0.4), (0.5 * dice(0.85, 1.05), 1), (0, 1)], dice.pick(4, 20))
    body = [
        part * np.stack([width + 0 * part[..., 2], depth * (1 - (1 - top) * part[..., 2]), 1 + 0 * part[..., 2]], -1)
        for part in body
    ]
    handle = turned(tube(arc(width * dice(0.12, 0.4), dice(0.12, 0.8), 0, 180), dice(0.012, 0.035)), "z", 90)
    for y in dice.pick([0], across(depth * top)):
        body += moved(handle, (0, y, 1))
    return body


def tent(dice: Dice) -> Solid:
    """Return a ridge tent, a dome or a canopy on poles."""
    style, height, length = dice.pick("ridge", "dome", "canopy"), dice(0.8, 1.6), dice(1, 1.7)
    floor = lathe([(0, 0), (1, 0)], 20) if dice.chance(0.5) else []
    if style == "dome":
        return scaled(floor + lathe(arc(1, height, 0, 90)[:, 1:], dice(2, 8)), (1, length, 1))
    walls = dice.pick(0, dice(0.3, 1.2))
    if style == "ridge":
        gable = np.array(
            [(-1, 0, 0), (-1, 0, walls), (0, 0, walls + height * 0.8), (1, 0, walls), (1, 0, 0), (-1, 0, 0)]
        )
        return capped([gable - (0, length, 0), gable + np.array([0, length, 0])])
    eaves = dice(0.9, 1.6)
    roof = lathe(
        [
            (1, eaves - dice.pick(0.1, 0.15, eaves)),
            (1, eaves),
            (0.4, eaves + height * 0.25),
            (0, eaves + height * 0.55),
        ],
        20,
    )
    return scaled(roof + all_round(rod((0.95, 0.95, 0), (0.95, 0.95, eaves), 0.025), 4), (1, length, 1))
