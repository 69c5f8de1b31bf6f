"""Seats, tables, beds and cabinets. Lengths are in metres."""

from itertools import pairwise

import numpy as np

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
    four_corners,
    lathe,
    moved,
    rod,
    scaled,
    skin,
    tube,
    turned,
)


def legs(dice: Dice, width: float, depth: float, height: float) -> Solid:
    """Return four legs, perhaps splayed, tapered and braced."""
    radius, splay = dice(0.01, 0.035), dice.pick(0, 0, dice(0, 0.15)) * height
    x, y = (side / 2 * dice.pick(1, dice(0.7, 1)) - radius for side in (width, depth))
    foot_radius = radius * dice.pick(1, dice(0.5, 1))
    solid = four_corners(rod((x + splay, y + splay, 0), (x, y, height), foot_radius, radius, dice.pick(2, 20)))
    if dice.chance(0.35):
        rail = dice(0.15, 0.5)
        x, y, z = x + splay * (1 - rail), y + splay * (1 - rail), height * rail
        solid += both_sides(rod((x, -y, z), (x, y, z), radius * 0.7))
        for rail_y in dice.pick([], [0], [-y, y]):
            solid += rod((-x, rail_y, z), (x, rail_y, z), radius * 0.7)
    return solid


def pedestal(dice: Dice, radius: float, height: float) -> Solid:
    """Return one column on a disc or on a star of feet."""
    column = rod((0, 0, 0.05), (0, 0, height), dice(0.02, 0.07))
    if dice.chance(0.5):
        return column + lathe([(0, 0), (radius, 0), (radius, 0.02), (0.03, dice(0.03, 0.15))], dice.pick(2, 2, 20))
    foot = rod((0, 0, dice(0.06, 0.2)), (0, radius, 0.04), dice(0.012, 0.03)) + blob((0, radius, 0.025), 0.025)
    return column + all_round(foot, dice.count(3, 5))


def support(dice: Dice, width: float, depth: float, height: float) -> Solid:
    """Return whatever holds a seat or a table top at this height."""
    x, y, thickness = width / 2 * dice(0.75, 1), depth / 2, dice(0.015, 0.06)
    style = dice.pick("legs", "legs", "legs", "legs", "panels", "runners", "trestles", "crosses")
    if style == "legs":
        return legs(dice, width, depth, height)
    if style == "panels":
        return both_sides(box((x - thickness, x), across(depth * dice(0.7, 1)), (0, height)))
    if style == "crosses":
        return four_corners(rod((x, -y, 0), (x, y, height), thickness / 2))
    posts = dice.pick([-y, y], [-y]) if style == "runners" else [0]
    side = box((x - thickness, x), (-y, y), (0, thickness))
    for post in posts:
        side += rod((x - thickness / 2, post, 0), (x - thickness / 2, post, height), thickness / 2, squareness=20)
    return both_sides(side)


def backrest(dice: Dice, width: float, height: float, thickness: float) -> Solid:
    """Return a back that rises from the origin and leans towards +y."""
    style, y = dice.pick("solid", "solid", "panel", "rails", "bars", "curved"), across(thickness)
    posts = both_sides(box((width / 2 - 0.035, width / 2), across(0.03), (0, height)))
    if style == "solid":
        solid = cushion(across(width), y, (0, height), dice.pick(3, 5, 20))
    elif style == "curved":
        bend = arc(dice(0.03, 0.2), width / 2, -90, 90)[:, [2, 1, 0]]
        bend[:, 1] -= bend[:, 1].max()
        bottom, top = bend + np.array([0, 0, dice(0, 0.4) * height]), bend + np.array([0, 0, height])
        solid = skin([bottom, top]) + moved(skin([bottom, top]), (0, thickness, 0))
    elif style == "panel":
        solid = posts + cushion(across(width), y, (height * dice(0.2, 0.6), height), dice.pick(4, 20))
    elif style == "rails":
        solid, rail = posts, dice(0.03, 0.08)
        for top in np.linspace(height, height * 0.35, dice.count(2, 4)):
            solid += box(across(width), across(0.02), (top - rail, top))
    else:
        solid = posts + box(across(width), across(0.025), (height - dice(0.03, 0.1), height))
        for x in np.linspace(-width / 2, width / 2, int(width * dice(8, 16)) + 2)[1:-1]:
            solid += rod((x, 0, 0), (x, 0, height), 0.011)
    return turned(solid, "x", -dice.pick(0, dice(0, 12), dice(5, 22)))


def armrests(dice: Dice, width: float, depth: float, seat: float) -> Solid:
    """Return a pair of open armrests."""
    x, top, front = width / 2, seat + dice(0.15, 0.25), -depth / 2 * dice(0.4, 1)
    arm = box((x - 0.02, x + dice(0.01, 0.05)), (front, depth / 2), (top - 0.025, top))
    return both_sides(arm + rod((x, front + 0.02, seat), (x, front + 0.02, top), 0.015))


def seat_with_back(dice: Dice, width: float, swivels: bool) -> Solid:
    """Return a chair or a bench."""
    depth, seat, thickness = (
        dice(0.38, 0.58),
        dice.pick(dice(0.3, 0.48), dice(0.4, 0.48), dice(0.4, 0.75)),
        dice(0.02, 0.11),
    )
    solid = cushion(across(width), across(depth), (seat - thickness, seat), dice.pick(3, 6, 20))
    solid += pedestal(dice, dice(0.2, 0.33), seat) if swivels else support(dice, width, depth, seat - thickness / 2)
    solid += moved(backrest(dice, width, dice(0.3, 0.75), dice(0.02, 0.1)), (0, depth / 2 - 0.02, seat - 0.02))
    return solid + (armrests(dice, width, depth, seat) if dice.chance(0.4) else [])


def chair(dice: Dice) -> Solid:
    """Return a dining or office chair."""
    return seat_with_back(dice, dice(0.38, 0.62), swivels=dice.chance(0.25))


def bench(dice: Dice) -> Solid:
    """Return a bench, most often with a back."""
    width = dice(1.1, 2.2)
    if dice.chance(0.7):
        return seat_with_back(dice, width, swivels=False)
    depth = dice(0.3, 0.5)
    return box(across(width), across(depth), (0.45 - dice(0.03, 0.12), 0.45)) + support(dice, width, depth, 0.43)


def stool(dice: Dice) -> Solid:
    """Return a low stool or a bar stool."""
    width, height = dice(0.28, 0.45), dice(0.3, 0.85)
    solid = cushion(across(width), across(width), (height - dice(0.02, 0.1), height), dice.pick(2, 2, 5, 20))
    if dice.chance(0.6):
        solid += legs(dice, width * 0.85, width * 0.85, height - 0.02)
    else:
        solid += pedestal(dice, width * dice(0.45, 0.7), height)
    if dice.chance(0.4):
        solid += moved(turned(tube(arc(width / 2, width / 2, 0, 360), 0.01), "y", 90), (0, 0, height * dice(0.25, 0.5)))
    return solid


def sofa(dice: Dice) -> Solid:
    """Return an armchair, a sofa or a corner sofa."""
    seats, squareness = dice.pick(1, 2, 2, 3, 3, 4), dice.pick(7, 15, 50)
    width, depth, feet = seats * dice(0.5, 0.75), dice(0.75, 1), dice.pick(0, dice(0.02, 0.08), dice(0.05, 0.2))
    seat, top, back, arm = dice(0.36, 0.48), dice(0.62, 1), dice(0.1, 0.28), dice(0.06, 0.28)
    frame = seat - dice(0.08, 0.15)
    solid = box(across(width), (-depth, 0), (feet, frame))
    solid += turned(cushion(across(width + arm), (-back, 0), (feet, top), squareness), "x", -dice.pick(0, dice(0, 12)))
    pillows, edges = dice.chance(0.6), np.linspace(-width / 2, width / 2, seats + 1)
    for left, right in pairwise(edges):
        solid += cushion((left, right), (-depth, -back), (frame, seat), squareness)
        if pillows:
            pillow = cushion((left, right), (-back - 0.16, -back), (seat, top + 0.04), 4)
            solid += turned(pillow, "x", -12, (0, -back, seat))
    if dice.chance(0.85):
        arm_top = dice(seat + 0.1, max(top, seat + 0.15))
        solid += both_sides(cushion((width / 2, width / 2 + arm), (-depth, 0), (feet, arm_top), squareness))
    if seats > 2 and dice.chance(0.4):
        reach = (-depth - dice(0.5, 1.4), -depth)
        solid += cushion((width / 2 - 0.7, width / 2 + arm), reach, (feet, seat), 3 * squareness)
        if dice.chance(0.5):
            solid += cushion((width / 2 + arm - back, width / 2 + arm), reach, (feet, top), squareness)
    return solid + (moved(legs(dice, width + arm, depth, feet), (0, -depth / 2, 0)) if feet else [])


def bed(dice: Dice) -> Solid:
    """Return a bed with its head at the back; a few are bunks or four-posters."""
    width, length, feet = dice(0.9, 2), dice(1.9, 2.2), dice.pick(0, dice(0.05, 0.3))
    frame, head = feet + dice(0.05, 0.3), dice(0.25, 0.8)
    top = frame + dice(0.12, 0.3)
    berth = box(across(width + dice(0, 0.2)), across(length), (feet, frame))
    berth += cushion(across(width), across(length), (frame, top), dice.pick(8, 30))
    for x in dice.pick([], [0], [-width / 4, width / 4], [-width / 4, width / 4]):
        berth += blob((x, length / 2 - 0.28, top + 0.06), (min(0.33, width / 4), 0.2, 0.08), 3)
    solid = berth + (legs(dice, width, length, feet) if feet else [])
    if dice.chance(0.15):
        height = dice(1.5, 2)
        solid += four_corners(rod((width / 2, length / 2, 0), (width / 2, length / 2, height), 0.035))
        return solid + (moved(berth, (0, 0, height - top - 0.15)) if dice.chance(0.6) else [])
    solid += box(
        across(width * dice.pick(1, 1, dice(1, 1.6))), (length / 2, length / 2 + dice(0.03, 0.15)), (feet, top + head)
    )
    if dice.chance(0.4):
        solid += box(across(width), (-length / 2 - 0.05, -length / 2), (feet, top + head * dice(0, 0.6)))
    if dice.chance(0.15):
        solid += both_sides(box((width / 2 + 0.05, width / 2 + 0.5), (length / 2 - 0.4, length / 2), (0, top)))
    return solid


def table(dice: Dice) -> Solid:
    """Return a dining, side or coffee table."""
    depth, height, thickness = dice(0.4, 1), dice.pick(dice(0.3, 0.5), dice(0.65, 0.85)), dice(0.015, 0.08)
    width, squareness = depth * dice.pick(1, dice(1.2, 2.5), dice(1.2, 3.5)), dice.pick(2, 30, 30, 30)
    top = lathe([(0, -thickness), (0.5, -thickness), (0.5, 0), (0, 0)], squareness)
    solid, inset = moved(scaled(top, (width, depth, 1)), (0, 0, height)), 0.7 if squareness == 2 else dice(0.85, 1)
    if dice.chance(0.6 if squareness == 2 else 0.1):
        return solid + pedestal(dice, depth * dice(0.25, 0.42), height)
    width, depth = width * inset, depth * inset
    solid += support(dice, width, depth, height - thickness)
    if dice.chance(0.4):
        solid += box(across(width), across(depth), (height - thickness - dice(0.04, 0.15), height - thickness))
    if dice.chance(0.25):
        shelf = height * dice(0.15, 0.6)
        solid += box(across(width), across(depth), (shelf, shelf + 0.02))
    return solid


def carcass(dice: Dice, width: float, depth: float, height: float, closed: float) -> Solid:
    """Return a case that opens to the front, with shelves; `closed` is the chance that a row has doors or drawers."""
    board, x, y = dice(0.012, 0.035), across(width), across(depth)
    levels = np.linspace(0, height - board, max(1, round(height / dice(0.2, 0.5))) + 1)
    edges = np.linspace(-width / 2, width / 2 - board, max(1, round(width / dice(0.4, 1.2))) + 1)
    hollow, has_knobs, knob_width = closed == 1 and dice.chance(0.6), dice.chance(0.8), dice(0.02, 0.15)
    solid = box(x, (depth / 2 - board, depth / 2), (0, height)) if closed or dice.chance(0.7) else []
    for level in levels[[0, -1]] if hollow else levels:
        solid += box(x, y, (level, level + board))
    for edge in edges[[0, -1]] if hollow else edges:
        solid += box((edge, edge + board), y, (0, height))
    if hollow and dice.chance(0.5):  # Many modellers draw only the outside.
        solid = box(x, y, (0, height))
    rows = levels[[0, -1]] if closed == 1 and height > 1.3 else levels
    closed_rows = dice.rng.binomial(len(rows) - 1, closed)
    for row, (low, high) in enumerate(pairwise(rows)):
        for left, right in pairwise(edges):
            middle, knob = (left + right) / 2, (low + high) / 2
            if row < closed_rows:
                solid += box((left + 0.02, right - 0.01), (y[0] - board, y[0]), (low + 0.02, high))
                knob_x = (middle - knob_width / 2, middle + knob_width / 2)
                solid += box(knob_x, (y[0] - board - 0.03, y[0]), (knob, knob + 0.025)) if has_knobs else []
            elif dice.chance(0.12):  # books
                solid += box((left, dice(left, right)), (y[0] * 0.6, y[1]), (low, low + (high - low) * dice(0.5, 0.85)))
    return solid


def cabinet_of(dice: Dice, width: float, depth: float, height: float, closed: float) -> Solid:
    """Return a carcass on feet or on a plinth, often under a top that overhangs."""
    feet = dice.pick(0, dice(0.03, 0.1), dice(0.04, 0.12), dice(0.05, 0.3 if height < 1.2 else 0.12))
    solid = moved(carcass(dice, width, depth, height, closed), (0, 0, feet))
    if feet > 0.12 or (feet and dice.chance(0.55)):
        solid += legs(dice, width, depth, feet)
    elif feet:
        solid += box(across(width - dice.pick(0, 0.06)), (-depth / 2 + dice(0, 0.06), depth / 2), (0, feet))
    if dice.chance(0.55):
        overhang, top = dice(0.01, 0.045), feet + height
        solid += box(across(width + 2 * overhang), (-depth / 2 - overhang, depth / 2), (top, top + dice(0.015, 0.05)))
    return solid


def chest(dice: Dice) -> Solid:
    """Return a chest of drawers or a night stand."""
    if dice.chance(0.5):
        return cabinet_of(dice, dice(0.38, 0.65), dice(0.32, 0.5), dice(0.2, 0.65), dice.pick(1, 1, 0.5))
    width, height = dice(0.7, 1.8), dice(0.6, 1.25)
    mirror = box(across(width * 0.7), (0.2, 0.23), (height, height + dice(0.5, 0.9))) if dice.chance(0.1) else []
    return cabinet_of(dice, width, dice(0.4, 0.55), height, closed=1) + mirror


def wardrobe(dice: Dice) -> Solid:
    """Return a wardrobe."""
    return cabinet_of(dice, dice(0.6, 2.2), dice(0.45, 0.65), dice(1.6, 2.3), dice.pick(1, 1, 1, 0.4))


def shelves(dice: Dice) -> Solid:
    """Return a bookcase."""
    return cabinet_of(dice, dice(0.5, 2.2), dice(0.22, 0.42), dice(0.9, 2.3), dice.pick(0, 0, 0.25))


def sideboard(dice: Dice) -> Solid:
    """Return a low, wide cabinet."""
    return cabinet_of(dice, dice(0.9, 2.2), dice(0.35, 0.55), dice(0.3, 0.7), dice.pick(0, 0.5, 1))


def desk(dice: Dice) -> Solid:
    """Return a desk, at whose front one sits."""
    width, depth, height = dice(1, 2), dice(0.5, 0.9), dice(0.7, 0.78)
    solid, drawers = box(across(width), across(depth), (height - dice(0.02, 0.06), height)), dice(0.3, 0.48)
    lowest = dice.pick(0, 0, 0.05, dice(0.1, 0.5))
    unit = moved(
        carcass(dice, drawers, depth * 0.9, height - lowest - 0.03, closed=1), (width / 2 - drawers / 2, 0, lowest)
    )
    units = dice.pick([], unit, unit, both_sides(unit))
    if lowest > 0.1 or (not units and dice.chance(0.6)):
        solid += units + support(dice, width, depth, height)
    else:
        solid += units + both_sides(box((width / 2 - 0.03, width / 2), across(depth), (0, height)))
    if dice.chance(0.6):
        solid += box(across(width), (depth / 2 - 0.06, depth / 2 - 0.04), (dice(0, 0.45), height))
    if dice.chance(0.25):
        solid += moved(carcass(dice, width, 0.26, dice(0.15, 0.9), closed=0), (0, depth / 2 - 0.13, height))
    if dice.chance(0.25):
        x, end = (-width / 2, -width / 2 + dice(0.45, 0.65)), -depth / 2 - dice(0.5, 1.1)
        solid += box(x, (end, 0), (height - 0.03, height)) + box(x, (end, end + dice.pick(0.03, 0.4)), (0, height))
    return solid


def fireplace(dice: Dice) -> Solid:
    """Return a mantelpiece."""
    width, depth, height, post = dice(1.2, 1.9), dice(0.15, 0.45), dice(1, 1.4), dice(0.15, 0.35)
    solid = both_sides(box((width / 2 - post, width / 2), (-depth, 0), (0, height)))
    solid += box(across(width), (-depth, 0), (height - dice(0.2, 0.45), height))
    solid += box(across(width + dice(0.05, 0.25)), (-depth - dice(0.03, 0.1), 0), (height, height + dice(0.03, 0.1)))
    return solid + (box(across(width), (-depth - dice(0, 0.4), 0), (0, 0.05)) if dice.chance(0.4) else [])


def piano(dice: Dice) -> Solid:
    """Return an upright or a grand piano."""
    keys = box(across(1.5), (-0.28, 0), (0.62, 0.74))
    if dice.chance(0.5):
        case = box(across(1.5), (0, dice(0.25, 0.4)), (0, dice(1, 1.35)))
        return keys + case + both_sides(rod((0.7, -0.23, 0), (0.7, -0.23, 0.62), 0.035))
    length = dice(1.2, 2.2)
    plan = np.array([(-0.75, 0), (0.75, 0), (0.72, 0.3), (0.2, 0.6), (0, 0.95), (-0.5, 1), (-0.75, 0.85), (-0.75, 0)])
    bottom, top, lid = (np.column_stack([plan * (1, length), np.full(len(plan), z)]) for z in (0.62, 0.95, 0.97))
    solid = (
        keys + capped([bottom, top]) + turned(capped([top, lid]), "y", -dice.pick(0, dice(20, 45)), (-0.75, 0, 0.95))
    )
    for x, y in (-0.65, 0), (0.65, 0), (-0.35, length * 0.85):
        solid += rod((x, y, 0), (x, y, 0.62), 0.035, 0.06)
    return solid


def stairs(dice: Dice) -> Solid:
    """Return a straight or spiral flight that rises towards the back."""
    steps, width, rise, tread = dice.count(4, 16), dice(0.8, 1.6), dice(0.16, 0.2), dice(0.24, 0.3)
    spiral, thickness, has_rail, solid = dice.chance(0.2), dice.pick(0.04, rise, 10), dice.chance(0.5), []
    for step in range(steps):
        top = (step + 1) * rise
        board = box(across(width), (0, tread), (max(0, top - (0.04 if spiral else thickness)), top))
        if has_rail:
            board += rod((width / 2, 0, top), (width / 2, 0, top + 0.9), 0.015)
            board += rod((width / 2, 0, top + 0.9), (width / 2, tread, top + 0.9 + rise), 0.025)
        solid += (
            turned(moved(board, (width / 2, 0, 0)), "z", 24 * step) if spiral else moved(board, (0, step * tread, 0))
        )
    return solid
