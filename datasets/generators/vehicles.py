"""Aircraft, cars, boats and other things with a nose. The nose points to -y."""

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
    hull,
    moved,
    rod,
    scaled,
    tube,
    turned,
)


def wing(span: float, chord: float, taper: float, sweep_degrees: float, thickness: float = 0.08) -> Solid:
    """Return a wing along +x whose leading edge starts at the origin."""
    aerofoil = np.array([(0, 0, 0), (0, 0.3, thickness / 2), (0, 1, 0), (0, 0.3, -thickness / 2), (0, 0, 0)]) * chord
    return capped([aerofoil, aerofoil * taper + (span, span * np.tan(np.radians(sweep_degrees)), 0)])


def aircraft(dice: Dice) -> Solid:
    """Return an airliner, a fighter or a propeller plane, whose fuselage runs from y = 0 to 1."""
    style = dice.pick("airliner", "airliner", "fighter", "fighter", "propeller")
    radius, nose, tail_rise = dice(0.035, 0.07), dice(0.08, 0.14), dice(0.2, 0.7)
    span, chord, taper, sweep, root = dice(0.4, 0.58), dice(0.14, 0.24), dice(0.15, 0.35), dice(18, 38), dice(0.3, 0.43)
    wing_z, tail_radius, waist = dice.pick(-0.5, -0.5, -0.5, 0.8) * radius, radius * 0.2, dice(0.62, 0.78)
    if style == "fighter":
        span, chord, taper, sweep = dice(0.25, 0.42), dice(0.25, 0.55), dice(0.03, 0.3), dice(30, 58)
        root, nose, wing_z, tail_rise, tail_radius = dice(0.75, 0.92) - chord, dice(0.2, 0.35), 0, 0, radius * 0.7
    elif style == "propeller":
        span, chord, taper, sweep, root = dice(0.5, 0.8), dice(0.15, 0.24), dice(0.45, 1), dice(0, 8), dice(0.17, 0.32)
        radius, wing_z, waist = radius * 1.25, dice.pick(-0.7, 1.1) * radius, dice(0.35, 0.5)
    sections = [
        (0, radius / 10, -0.25),
        (nose * 0.4, radius * 0.65, -0.15),
        (nose, radius, 0),
        (waist, radius, 0),
        (1, tail_radius, tail_rise),
    ]
    widening = dice(1, 1.7) if style == "fighter" else 1
    solid = hull([(y, size * widening, rise * radius - size, rise * radius + size) for y, size, rise in sections])
    side = moved(turned(wing(span, chord, taper, sweep), "y", -dice(-2, 7)), (0, root, wing_z))
    fin_height, fin_chord, fin_sweep = dice(0.13, 0.22), dice(0.12, 0.22), sweep * 0.6 + dice(10, 25)
    fin = turned(wing(fin_height, fin_chord, dice(0.3, 0.6), fin_sweep), "y", -90)
    if dice.chance(0.4 if style == "fighter" else 0.05):
        side += moved(turned(fin, "y", dice(0, 25)), (radius * 1.2, 0.97 - fin_chord, 0))
    else:
        solid += moved(fin, (0, 0.97 - fin_chord, radius * 0.4))
    if style != "fighter" or dice.chance(0.7):
        tail_place = (0, 0.95, fin_height + radius * 0.4) if dice.chance(0.15) else (0, 0.87, radius * tail_rise)
        side += moved(wing(dice(0.13, 0.22), dice(0.09, 0.14), dice(0.3, 0.7), sweep), tail_place)
    pod_radius = radius * (dice(0.12, 0.25) if style == "fighter" else dice(0.35, 0.6))
    for share in dice.pick([], [0.33], [0.33], [0.33, 0.62]):
        x, y = span * share, root + span * share * np.tan(np.radians(sweep)) - 0.05
        side += rod(
            (x, y, wing_z - pod_radius), (x, y + dice(0.09, 0.15), wing_z - pod_radius), pod_radius, pod_radius * 0.7
        )
    if style != "airliner":
        solid += blob((0, dice(0.22, 0.35), radius * 0.8), (radius * 0.6, 0.11, radius * 0.7))
    if style == "propeller":
        solid += turned(all_round(box(across(0.02), (0, 0.14), across(0.004)), dice.count(2, 4)), "x", 90)
        if dice.chance(0.2):  # a biplane
            side += moved(wing(span, chord, taper, sweep), (0, root, wing_z + 0.18))
    if dice.chance(0.35):
        ground = -radius - dice(0.03, 0.07)
        for x, y in (0.01, 0.12), (0.09, root + chord * 0.7):
            side += rod((x, y, -radius / 2), (x, y, ground), 0.004) + blob((x, y, ground), (0.008, 0.016, 0.016))
    return solid + both_sides(side)


def helicopter(dice: Dice) -> Solid:
    """Return a helicopter."""
    length, height = dice(1.5, 2.5), dice(0.7, 1)
    solid = blob((0, 0, 0), (dice(0.6, 0.9), length, height), 2.5) + rod((0, 1, 0.2), (0, length + 4, 0.5), 0.35, 0.1)
    solid += moved(turned(wing(1.1, 0.7, 0.5, 30), "y", -90), (0, length + 3.4, 0.5)) + rod(
        (0, 0, 0), (0, 0, height + 0.5), 0.15
    )
    rotor = all_round(box(across(0.25), (0, dice(3.5, 5.5)), (height + 0.5, height + 0.53)), dice.count(2, 5))
    return (
        solid
        + turned(rotor, "z", dice(0, 90))
        + both_sides(rod((0.8, -1.3, -height - 0.3), (0.8, 1.2, -height - 0.3), 0.05))
    )


def wheel(x: float, y: float, radius: float, width: float) -> Solid:
    """Return a wheel that stands on the ground."""
    return rod((x - width / 2, y, radius), (x + width / 2, y, radius), radius)


def car(dice: Dice) -> Solid:
    """Return a saloon, a hatchback, a van or a pickup."""
    length, half_width, radius = dice(3.6, 5.2), dice(0.8, 1), dice(0.3, 0.42)
    sill, belt = radius * dice(0.5, 0.9), dice(0.75, 1.1)
    roof, bonnet, boot = belt + dice(0.35, 0.75), dice(0.15, 0.33), dice.pick(0.62, dice(0.8, 0.88), 0.98)
    heights = [(0, 0.7 * belt), (0.05, 0.87 * belt), (bonnet, belt), (bonnet + dice(0.07, 0.16), roof)]
    heights += [(boot - dice(0.03, 0.15), roof), (boot, belt), (1, belt * 0.95)]
    solid = hull(
        [(share * length, half_width * (0.85 if share in (0, 1) else 1), sill, top) for share, top in heights],
        dice(4, 10),
    )
    for share in dice(0.15, 0.2), dice(0.76, 0.82):
        solid += both_sides(wheel(half_width - 0.12, share * length, radius, 0.24))
    if dice.chance(0.5):  # seats
        for share in 0.52, 0.7:
            solid += both_sides(box((0.1, 0.65), (share * length, share * length + 0.15), (sill, belt + 0.15)))
    return solid


def motorbike(dice: Dice) -> Solid:
    """Return a motorbike, or a bicycle if it is slim."""
    bulk, radius, base = dice.pick(0.2, dice(0.6, 1.2), dice(0.6, 1.2)), dice(0.27, 0.35), dice(1.1, 1.6)
    tyre = tube(arc(radius, radius, 0, 360), 0.07 * bulk) + wheel(0, 0, radius * 0.4 * bulk, 0.05)
    solid, bars = moved(tyre, (0, 0, radius)) + moved(tyre, (0, base, radius)), (0, dice(0.25, 0.45), dice(0.95, 1.2))
    solid += both_sides(rod((0.07, 0, radius), bars, 0.025) + rod(bars, (0.36, bars[1] + 0.1, bars[2]), 0.016))
    solid += tube([bars, (0, base * 0.55, 0.3), (0, base, radius), (0, base * 0.7, 0.8)], 0.025)
    solid += blob((0, base * 0.5, 0.45), np.array([0.2, 0.33, 0.24]) * bulk, 4) + blob(
        (0, base * 0.42, 0.82), np.array([0.17, 0.28, 0.13]) * bulk
    )
    return solid + blob((0, base * 0.8, dice(0.72, 0.9)), (0.14, 0.1 + 0.35 * bulk, 0.06), 3)


def boat(dice: Dice) -> Solid:
    """Return a boat with a cabin or a sail."""
    half_beam, depth = dice(0.07, 0.17), dice(0.06, 0.14)
    section = np.array([(-1, 0, 0), (-0.8, 0, -0.6), (0, 0, -1), (0.8, 0, -0.6), (1, 0, 0), (-1, 0, 0)]) * (
        half_beam,
        0,
        depth,
    )
    solid = capped(
        [
            section * size + (0, y, rise)
            for y, size, rise in ((0, 0.05, 0.03), (0.15, 0.65, 0.01), (0.4, 1, 0), (1, dice(0.6, 0.95), 0))
        ]
    )
    if dice.chance(0.3):
        mast = dice(0.7, 1.3)
        return solid + moved(turned(wing(mast, 0.5, 0.03, 0, 0.01), "y", -90), (0, 0.4, 0.08))
    start, end = dice(0.25, 0.5), dice(0.65, 0.9)
    for deck in range(dice.count(1, 3)):
        solid += box(
            across(half_beam * (1.5 - 0.3 * deck)),
            (start + 0.05 * deck, end - 0.07 * deck),
            (0.05 * deck, 0.05 * deck + 0.05),
        )
    return solid + rod((0, 0.55, 0), (0, 0.55, dice(0.1, 0.3)), 0.006)


def skateboard(dice: Dice) -> Solid:
    """Return a skateboard."""
    kick, half_width, axle = dice(0, 0.05), dice(0.09, 0.13), dice(0.22, 0.3)
    sections = [
        (0, half_width, 0),
        (0.29, half_width, 0),
        (0.37, half_width * 0.8, kick * 0.7),
        (0.41, half_width * 0.3, kick),
    ]
    half = hull([(y, half, 0.085 + rise, 0.1 + rise) for y, half, rise in sections], 12)
    half += both_sides(wheel(half_width * 0.85, axle, 0.03, 0.035)) + box(
        across(half_width * 1.5), (axle - 0.012, axle + 0.012), (0.025, 0.07)
    )
    return half + scaled(half, (1, -1, 1))


def gun(dice: Dice) -> Solid:
    """Return the outline of a pistol or a rifle, as a game prop."""
    is_long, thickness = dice.chance(0.4), across(dice(0.12, 0.2))
    length, grip = dice(2.5, 4) if is_long else dice(0.9, 1.5), dice(0.5, 0.75)
    solid = box(thickness, (-length * dice(0.55, 1), 0.15), (0, dice(0.18, 0.28))) + rod(
        (0, -length, 0.13), (0, 0, 0.13), 0.05
    )
    solid += turned(box(thickness, (-0.17, 0.13), (-grip, 0.05)), "x", dice(8, 25)) + moved(
        tube(arc(0.17, 0.2, 180, 330), 0.02), (0, -0.28, 0)
    )
    if is_long:
        solid += hull([(0.15, 0.07, 0, 0.2), (dice(1, 1.6), 0.08, -dice(0.2, 0.45), 0.18)], 6)
        solid += box(thickness, (-0.95, -0.65), (-dice(0, 0.9), 0)) + rod(
            (0, -dice(0.2, 1), 0.36), (0, -0.1, 0.36), 0.07
        )
    return solid
