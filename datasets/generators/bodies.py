"""People and animals in many postures, and lumps that have no up."""

import numpy as np
from scipy.spatial.transform import Rotation

from datasets.generators.solids import Dice, Solid, blob, both_sides, hull, lathe, moved, rod, scaled, tube, turned
from datasets.generators.vehicles import wing


def hanging(forward_degrees: float, outward_degrees: float) -> np.ndarray:
    """Return the direction of a limb that is swung forward and then outward, from hanging straight down."""
    return Rotation.from_euler("xy", [-forward_degrees, -outward_degrees], degrees=True).apply([0, 0, -1])


def limb(start: np.ndarray, upper: np.ndarray, lower: np.ndarray, radii: np.ndarray) -> Solid:
    """Return two bones with flesh on them; the three radii are at the start, the joint and the end."""
    joint = start + upper
    path = [start, start + upper * 0.4, joint, joint + lower * 0.35, joint + lower]
    return tube(path, [radii[0], radii[0] * 0.92, radii[1], radii[1] * 1.05, radii[2]])


def arm(dice: Dice, girth: float, lively: float) -> Solid:
    """Return a left arm that starts at its shoulder."""
    forward, outward, bend = lively * dice(-40, 120), dice(5, 20) + lively * dice(0, 130), lively * dice(0, 120)
    upper, lower = 0.3 * hanging(forward, outward), 0.27 * hanging(forward + bend, outward)
    hand = blob(upper + lower * 1.25, (0.025, 0.04, 0.06))
    return limb(np.zeros(3), upper, lower, girth * np.array([0.055, 0.04, 0.028])) + hand


def leg(dice: Dice, girth: float, forward: float, bend: float) -> Solid:
    """Return a left leg that starts at its hip."""
    outward = dice.pick(dice(0, 6), dice(0, 6), dice(0, 22))
    upper, lower = 0.43 * hanging(forward, outward), 0.42 * hanging(forward - bend, outward)
    foot = blob(upper + lower + (0, -0.06, -0.03), (0.045, 0.125, 0.04), 2.5)
    return limb(np.zeros(3), upper, lower, girth * np.array([0.088, 0.056, 0.037])) + foot


def person(dice: Dice) -> Solid:
    """Return a person who stands, walks, sits or lifts a leg."""
    girth, head, lively = dice(0.85, 1.4), dice.pick(1, 1, 1, dice(1, 2)), dice.pick(0.1, 0.3, 1, 1)
    profile = [
        (0, -0.08),
        (0.16, -0.04),
        (0.17, 0.06),
        (dice(0.125, 0.17), 0.2),
        (0.165, 0.38),
        (0.18, 0.5),
        (0.05, 0.56),
        (0.05, 0.63),
    ]
    trunk = scaled(lathe(profile, 2.5), (girth**0.6, 0.66 * girth, 1))
    trunk += blob((0, -0.025, 0.6 + 0.1 * head), np.array([0.08, 0.1, 0.115]) * head)
    trunk += blob((0, 0.05, 0.01), np.array([0.15, 0.09, 0.1]) * girth) + blob(
        (0, -0.045, 0.37), np.array([0.14, 0.085, 0.08]) * girth
    )
    shoulder = (0.19 * girth**0.6, 0.01, 0.48)
    left = moved(arm(dice, girth, lively), shoulder)
    trunk += left + scaled(left if dice.chance(0.4) else moved(arm(dice, girth, lively), shoulder), (-1, 1, 1))
    solid = turned(turned(trunk, "z", lively * dice(-20, 20)), "x", lively * dice(-6, 18))
    stride, lift = dice(5, 30), dice(20, 90)
    standing, walking, sitting = (
        [(dice(0, 5), dice(0, 8))] * 2,
        [(stride, dice(0, 25)), (-stride * 0.7, dice(5, 35))],
        [(lift, lift + dice(0, 20))] * 2,
    )
    postures = dice.pick(standing, standing, standing, walking, walking, sitting, [(0, 0), (lift, dice(0, 110))])
    for side, (forward, bend) in zip((1, -1), postures, strict=True):
        solid += scaled(moved(leg(dice, girth, forward, bend), (0.085, 0, 0)), (side, 1, 1))
    return solid + (lathe([(0.16, 0.15), (dice(0.2, 0.4), -dice(0.35, 0.85))]) if dice.chance(0.1) else [])


def animal(dice: Dice) -> Solid:
    """Return an animal on four legs."""
    girth, height, leg_radius = dice(0.14, 0.33), dice(0.3, 0.95), dice(0.035, 0.1)
    solid = blob((0, 0, 0), (girth * dice(0.7, 1), 0.62, girth), dice(2, 3))
    for x, y in np.array([(1, -1), (-1, -1), (1, 1), (-1, 1)]) * (girth * 0.55, 0.42):
        swing = dice.pick(0, dice(-25, 25))
        upper, lower = (height * 0.55 * hanging(swing + bend * np.sign(y), 0) for bend in (-8, 6))
        solid += limb(np.array([x, y, -girth * 0.2]), upper, lower, leg_radius * np.array([1.6, 0.9, 0.75]))
    skull, size = np.array([0, -0.5, 0.05]) + dice(0.15, 0.75) * hanging(dice(75, 160), 0), dice(0.08, 0.2)
    solid += rod((0, -0.42, 0.03), skull, girth * 0.65, size * 0.7) + blob(skull, size)
    solid += rod(skull, skull + size * dice(1, 2.6) * hanging(dice(45, 90), 0), size * 0.75, size * 0.4)
    solid += both_sides(
        rod(skull, skull + size * dice(1.2, 2.6) * hanging(-170, -dice(15, 60)), size * 0.35, size * 0.1)
    )
    tail = np.array([0, 0.58, girth * 0.4])
    return solid + rod(tail, tail + dice(0.1, 0.8) * hanging(-dice(15, 130), 0), dice(0.02, 0.08), 0.015)


def bird(dice: Dice) -> Solid:
    """Return a bird that stands or flies."""
    flies, girth = dice.chance(0.5), dice(0.16, 0.32)
    skull = np.array([0, -0.4, 0]) + dice(0.15, 0.55) * hanging(95 if flies else dice(125, 170), 0)
    solid = blob((0, 0, 0), (girth, 0.5, girth)) + rod((0, -0.3, 0), skull, girth * 0.6, 0.08) + blob(skull, 0.13)
    beak_tip = skull + np.array([0, -dice(0.2, 0.4), -0.04])
    solid += rod(skull, beak_tip, 0.06, 0.005) + hull(
        [(0.35, 0.1, 0, 0.08), (dice(0.7, 1.1), dice(0.08, 0.25), 0.02, 0.04)]
    )
    if flies:
        return solid + both_sides(
            moved(turned(wing(dice(0.9, 1.7), 0.5, 0.4, dice(-5, 20)), "y", -dice(-5, 35)), (0, -0.3, girth / 2))
        )
    ground = -girth - dice(0.15, 0.7)
    return turned(solid, "x", -dice(0, 35)) + both_sides(
        rod((0.1, 0, 0), (0.1, 0, ground), 0.025) + blob((0.1, -0.06, ground), (0.07, 0.12, 0.015))
    )


def feeler(dice: Dice, start: np.ndarray, direction: np.ndarray, length: float, radius: float) -> Solid:
    """Return a bent antenna, ear, tail or arm, which may end in a knob."""
    steps = np.linspace(0, 1, 6)[:, None]
    path = start + length * (steps * direction + steps**2 * dice.rng.normal(0, 0.2, 3))
    knob = blob(path[-1], radius * dice(1.3, 2.8)) if dice.chance(0.4) else []
    return tube(path, list(radius * np.linspace(1, dice(0.4, 1), 6))) + knob


def character(dice: Dice) -> Solid:
    """Return a toy or a cartoon character: upright or on all fours, with any number of legs, and things on its head."""
    upright, size = dice.chance(0.6), dice(0.15, 0.5)
    radii = np.array(
        [dice(0.2, 0.5), dice(0.18, 0.4), dice(0.3, 0.6)]
        if upright
        else [dice(0.2, 0.45), dice(0.4, 0.8), dice(0.2, 0.4)]
    )
    neck = np.array([0, -0.2, 0.9] if upright else [0, -0.85, dice(0, 0.7)]) * radii
    head = neck + (size * dice(0.2, 0.9) + dice.pick(0, 0, dice(0, 0.4))) * hanging(
        dice(150, 180) if upright else dice(95, 170), 0
    )
    solid = blob((0, 0, 0), radii, dice.pick(2, 2, 2, 5)) + rod(neck, head, size * 0.35)
    solid += blob(head, size * dice.rng.uniform(0.7, 1.15, 3), dice.pick(2, 2, 4))
    solid += blob(head + size * np.array([0, -0.85, -0.2]), size * dice(0.2, 0.6)) if dice.chance(0.6) else []
    side = blob(head + size * np.array([0.4, -0.75, 0.25]), size * dice(0.1, 0.3))  # an eye
    if dice.chance(0.85):
        rising = hanging(dice(160, 200), -dice(5, 50))
        side += feeler(
            dice, head + size * 0.7 * rising, rising, dice.pick(dice(0.1, 0.35), dice(0.3, 1)), dice(0.02, 0.08)
        )
    pairs, length, thickness = (
        dice.pick(0, 1, 1, 1, 1, 2) if upright else dice.pick(1, 2, 2, 2, 3),
        dice(0.15, 0.9),
        dice(0.04, 0.17),
    )
    for y in np.linspace(-0.6, 0.6, pairs) * radii[1] * (pairs > 1):
        hip = np.array([radii[0] * 0.55, y, -radii[2] * 0.5])
        foot = hip + np.array([dice.pick(0, 0.1, 0.5) * length, y * 0.3, -length - radii[2] * 0.4])
        side += rod(hip, foot, thickness) + blob(foot - (0, thickness * 0.6, 0), np.array([1.3, 2, 0.7]) * thickness)
    if not pairs:  # It slides on a skirt.
        solid += lathe([(radii[1] * 0.7, 0), (radii[0] * dice(0.8, 1.5), -radii[2] - length), (0, -radii[2] - length)])
    if dice.chance(0.85 if upright else 0.25):
        side += feeler(
            dice, radii * (0.7, 0, 0.45), hanging(dice(0, 60), dice(20, 120)), dice(0.3, 0.9), dice(0.04, 0.12)
        )
    if dice.chance(0.45):
        solid += feeler(dice, radii * (0, 0.8, -0.2), hanging(-dice(50, 150), 0), dice(0.15, 0.9), dice(0.03, 0.13))
    return solid + both_sides(side)


def monster(dice: Dice) -> Solid:
    """Return a creature that is mostly head. It stands on stout feet, and what sticks out above is thin."""
    radii, length = dice.rng.uniform(0.2, 0.6, 3), dice.pick(dice(0.15, 0.45), dice(0.3, 1.3))
    solid = blob((0, 0, 0), radii, dice.pick(2, 2, 3, 6))
    hip_radius = dice(0.04, 0.18)
    foot_radius, splay = hip_radius * dice.pick(dice(0.6, 1.2), dice(1.2, 3)), dice.pick(0, 0.15, 0.5) * length
    legs = dice.pick(1, 2, 2, 2, 2, 3, 4, 4, 6)
    for angle in 2 * np.pi * (np.arange(legs) + (legs > 2) / 2) / legs:
        outward = np.array([np.cos(angle), np.sin(angle), 0]) * (legs > 1)
        hip = radii * (outward * 0.55 - (0, 0, 0.6))
        foot = hip + splay * outward - (0, 0, length + radii[2] * 0.3)
        solid += rod(hip, foot, hip_radius, foot_radius)
        solid += blob(foot - (0, foot_radius / 3, 0), np.array([1.05, 1.4, 0.6]) * foot_radius)
    if dice.chance(0.85):  # ears, hands or eyes on stalks
        outward, size = hanging(dice(-10, 40), dice(75, 165)), dice(0.07, 0.28)
        tip = radii * outward + outward * (size / 2 + dice.pick(0, dice(0, 0.5)))
        stalk = rod((0, 0, 0), tip, dice(0.03, 0.12)) + blob(tip, size * dice.rng.uniform(0.6, 1.2, 3))
        solid += both_sides(stalk)
    for _ in range(dice.pick(0, 1, 1, 1, 2)):
        rising = hanging(dice(130, 230), -dice.pick(0, dice(10, 45), dice(10, 45)))
        antenna = feeler(dice, radii * rising * 0.8, rising, dice(0.3, 1.2), dice(0.012, 0.04))
        solid += both_sides(antenna) if dice.chance(0.7) else antenna
    return solid


def fish(dice: Dice) -> Solid:
    """Return a fish, a shark or a dolphin."""
    height, width = dice(0.08, 0.22), dice(0.05, 0.11)
    solid = hull(
        [
            (y, width * size, -height * size, height * size)
            for y, size in ((0, 0.15), (0.1, 0.7), (0.3, 1), (0.6, 0.75), (0.92, 0.15))
        ]
    )
    flukes = both_sides(moved(wing(dice(0.1, 0.2), 0.13, 0.2, dice(30, 50)), (0, 0.87, 0)))
    solid += turned(flukes, "y", dice.pick(0, 90, 90)) + moved(
        turned(wing(height + dice(0.05, 0.15), dice(0.2, 0.4), 0.2, 40), "y", -90), (0, 0.25, 0)
    )
    return solid + both_sides(
        moved(turned(wing(width + dice(0.05, 0.17), 0.1, 0.4, 35), "y", dice(15, 50)), (0, 0.2, -height / 3))
    )


def lump(dice: Dice) -> Solid:
    """Return a smooth, knobbly thing like a bone or a tooth. It has no up, and may be an open shell."""
    solid = blob((0, 0, 0), 1)
    for _ in range(2):  # Split each triangle into four, so that the knobs come out smooth.
        a, b, c = np.concatenate(solid).transpose(1, 0, 2)
        ab, bc, ca = (a + b) / 2, (b + c) / 2, (c + a) / 2
        solid = [np.stack(corners, axis=1) for corners in ((a, ab, ca), (ab, b, bc), (ca, bc, c), (ab, bc, ca))]
    surface = np.concatenate(solid)
    if dice.chance(0.3):
        surface = surface[surface[:, 0, 2] > dice(-0.6, 0)]
    knobs = Rotation.random(dice.count(4, 14), dice.rng).apply([0, 0, 1])
    radii = np.ones(surface.shape[:2])
    for knob in knobs:
        radii += dice(-0.35, 1) * np.exp((surface @ knob - 1) * dice(4, 40))
    solid = [surface * radii.clip(0.2)[..., None]]
    for knob in knobs[: dice.pick(0, 0, 2, 4)]:
        solid += tube(
            [knob * 0.8, knob * 1.5 + dice.rng.normal(0, 0.2, 3), knob * 2 + dice.rng.normal(0, 0.5, 3)], dice(0.1, 0.3)
        )
    solid = scaled(solid, (1, dice(0.5, 1), dice.pick(dice(0.5, 1), dice(1, 3))))
    return both_sides(moved(solid, (0.3, 0, 0))) if dice.chance(0.25) else solid


def bone(dice: Dice) -> Solid:
    """Return a body with arches and spurs, alike on both sides as a vertebra, a skull or a pelvis is. It has no up."""
    width, length, thickness = dice(0.3, 0.55), dice.pick(dice(0.25, 0.45), dice(0.25, 0.9)), dice(0.2, 0.4)
    drum = scaled(rod((0, 0, -1), (0, 0, 1), 1), (width, length, thickness))
    body, side = dice.pick(drum, blob((0, 0, 0), (width, length, thickness), dice(2, 3))), []
    start = np.array([width * dice(0.5, 0.9), length * dice(0.4, 0.9), thickness * dice(-0.5, 0.5)])
    end = np.array([dice.pick(0, 0, start[0] / 2), length + dice(0.3, 0.9), start[2] + dice(-0.25, 0.25)])
    bend = (start + end) / 2 + (dice(0.1, 0.4), 0, 0)
    side += tube([start, (start + 3 * bend) / 4, (3 * bend + end) / 4, end], dice(0.04, 0.15))
    for root in dice.pick([bend, end], [bend, bend, end], [bend, bend, bend, end]):
        tip = root + dice(0.25, 0.7) * hanging(dice(-180, 0), dice(0, 90) * (root[0] > 0))
        side += rod(root, tip, dice(0.07, 0.16), dice(0.04, 0.12))
    if dice.chance(0.3):  # a snout
        side += rod((0, end[1] - 0.3, 0), (0, end[1] + dice(0.3, 0.9), 0), dice(0.15, 0.3), 0.12)
    return body + both_sides(side)
