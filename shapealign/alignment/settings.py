"""The choices that shape an alignment."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

from shapealign.errors import ShapealignError
from shapealign.formats.table import CONVERSIONS

CHOICES = {
    "rotation": ("auto", "upright", "full"),
    "up": ("auto", "x", "y", "z"),
    "cost": ("default", "field", "paper"),
    "solver": ("ppm", "sdp", "spectral", "reference"),
    "convert": tuple(CONVERSIONS),
    "export": ("tfm", "mlp"),
    "to": ("gltf", "blender", "ros", "shapenet"),
}
RANGES = {"bins": (8, 360), "points": (64, 1_000_000), "seed": (0, 2**63 - 1)}


def require_choice(name: str, value: object) -> None:
    """Raise a ShapealignError unless the value is one of the setting's choices."""
    if value not in CHOICES[name]:
        raise ShapealignError(f"{name} must be one of {', '.join(CHOICES[name])}, not {value!r}.")


@dataclass(frozen=True)
class Settings:
    """The options of an alignment, checked on creation. docs/commands.md describes them."""

    rotation: str = "auto"
    up: str = "auto"
    mirror: bool = False
    bins: int = 32
    points: int = 8192
    cost: str = "default"
    solver: str = "ppm"
    seed: int = 0
    centre: bool = False
    scale: bool = False
    partial: bool = False
    to: str | None = None
    floor: bool = False

    def __post_init__(self) -> None:
        for name in "rotation", "up", "cost", "solver":
            require_choice(name, getattr(self, name))
        if self.to is not None:
            require_choice("to", self.to)
        for name, (low, high) in RANGES.items():
            value = getattr(self, name)
            if not isinstance(value, Integral) or not low <= int(value) <= high:
                raise ShapealignError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
            object.__setattr__(self, name, int(value))  # JSON takes no NumPy numbers
        for name in "mirror", "centre", "scale", "partial", "floor":
            object.__setattr__(self, name, bool(getattr(self, name)))
        if self.upright_only and (self.rotation == "full" or self.mirror or self.partial):
            which = f"The cost {self.cost!r}" if self.cost != "default" else f"The solver {self.solver!r}"
            raise ShapealignError(
                f"{which} only turns whole shapes about an up axis: it takes no full rotation, mirror or parts."
            )

    @classmethod
    def recorded(cls, values: Mapping[str, Any]) -> "Settings":
        """Rebuild the settings that a result has saved. Unknown names are ignored, and missing ones get defaults."""
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})

    @property
    def upright_only(self) -> bool:
        """Whether the cost or the solver can only turn shapes about an up axis."""
        return self.cost != "default" or self.solver != "ppm"
