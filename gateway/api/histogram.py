"""Counts how long things take, for the metrics."""
# Compiled by mypyc.

from typing import Final

BOUNDS: Final[list[float]] = [
    0.0005,
    0.001,
    0.0025,
    0.005,
    0.01,
    0.025,
    0.05,
    0.1,
    0.25,
    0.5,
    1.0,
    2.5,
]


class Histogram:
    def __init__(self) -> None:
        self._counts = [0] * (len(BOUNDS) + 1)
        self._seconds = 0.0

    def add(self, seconds: float) -> None:
        index = 0
        while index < len(BOUNDS) and seconds > BOUNDS[index]:
            index += 1
        self._counts[index] += 1
        self._seconds += seconds

    def figures(self) -> list[float]:
        """The count in each bucket, and then the sum. Those of several processes add up."""
        return [*self._counts, self._seconds]
