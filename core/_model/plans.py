"""A floor plan, and where its doors are."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FloorPlan:
    id: int
    name: str
    digest: str
    """Changes when its picture does."""
    places: dict[int, tuple[float, float]] = field(hash=False)
    """By door id: how far across and how far down the picture, each from 0 to 1."""
