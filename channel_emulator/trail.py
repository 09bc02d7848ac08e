"""A transfer's history in bounded memory, for plotting."""

from typing import Generic, TypeVar

T = TypeVar("T")

_MOST = 400


class Trail(Generic[T]):
    """A list of points at increasing positions, which is thinned evenly when it grows too long.

    One thread adds points, and any thread may read `points`.

    >>> trail = Trail(0)
    >>> for position in range(1, 10_000):
    ...     trail.add(position, position)
    >>> trail.points[0], trail.points[-1], len(trail.points) <= 400
    (0, 9999, True)
    """

    def __init__(self, first: T) -> None:
        self._kept = [(0.0, first)]
        self._latest = (0.0, first)
        self._gap = 0.0

    @property
    def points(self) -> list[T]:
        """The points that were kept, and the latest."""
        kept = self._kept[:]
        latest = self._latest
        return [point for _, point in (kept if kept[-1] is latest else [*kept, latest])]

    def add(self, point: T, position: float) -> None:
        """Add a point, at a position no lower than the last."""
        self._latest = (position, point)
        if position >= self._kept[-1][0] + self._gap:
            self._kept.append(self._latest)
        if len(self._kept) >= _MOST:
            self._gap = 2 * position / _MOST
            thinned = self._kept[:1]
            for entry in self._kept[1:]:
                if entry[0] > thinned[-1][0] + self._gap:
                    thinned.append(entry)
            self._kept = thinned
