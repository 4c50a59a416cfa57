"""Haar's wavelets, which part a residual into time scales that are nearly independent."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hydrotwin_solvers.hydraulics.kernel.records import Vector

Indices = NDArray[np.intp]


class Scales:
    """An orthonormal transform of several traces, of any lengths, laid end to end.

    A coefficient is the difference between two neighbouring stretches of a trace. Those of one
    length form a band. A trace's bands go from fine to coarse, and its last is its mean.
    """

    def __init__(self, lengths: Sequence[int]) -> None:
        bands: list[Indices] = []
        self.bands: list[range] = []
        """Of each trace."""
        for first, length in zip(np.cumsum([0, *lengths]), lengths, strict=False):
            own = [first + edges for edges in _stretches(length)]
            self.bands.append(range(len(bands), len(bands) + len(own)))
            bands += own
        self.sizes = np.array([edges.shape[1] for edges in bands], dtype=np.intp)
        self.band = np.repeat(np.arange(len(bands)), self.sizes)
        """Of each coefficient."""
        self.edges = np.hstack([np.zeros((3, 0), np.intp), *bands])
        """Rows of where each coefficient starts, changes sign and ends."""
        left, right = np.diff(self.edges, axis=0)
        early = np.sqrt(right / (np.maximum(left, 1) * (left + right))) * (left > 0)
        late = np.sqrt(np.where(left > 0, left / (left + right), 1) / right)
        self.factors = np.array([early, -early - late, late])
        """By which the running total at those edges is multiplied."""

    def __call__(self, values: Vector) -> Vector:
        totals = np.append(0, np.cumsum(values))
        return np.asarray(np.einsum("ij,ij->j", self.factors, totals[self.edges]))

    def energies(self, coefficients: Vector) -> Vector:
        """Of each band."""
        return np.asarray(np.bincount(self.band, coefficients**2), dtype=float)


def _stretches(length: int) -> Iterator[Indices]:
    """The edges of each band's coefficients."""
    edges = np.arange(length + 1)
    while (pairs := (len(edges) - 1) // 2) > 0:
        yield np.array([edges[i : 2 * pairs + i : 2] for i in range(3)])
        edges = np.append(edges[: 2 * pairs : 2], edges[2 * pairs :])
    yield np.array([[0], [0], [length]])
