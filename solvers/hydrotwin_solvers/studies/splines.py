"""Cubics through at least four points, as scipy's `CubicSpline` and `PchipInterpolator` give them.

Importing those would add half to the memory and to the start of every look-ahead process.
"""

import numpy as np

from hydrotwin_solvers.hydraulics.kernel.records import Vector


def smooth(x: Vector, y: Vector, at: Vector) -> Vector:
    """The not-a-knot spline through each column of `y`."""
    widths, chords = _chords(x, y)
    matrix, sides = np.zeros((len(x), len(x))), np.zeros(y.shape)
    for i in range(1, len(x) - 1):
        left, right = widths[i - 1 : i + 1, 0]
        matrix[i, i - 1 : i + 2] = right, 2 * (left + right), left
    sides[1:-1] = 3 * (widths[1:] * chords[:-1] + widths[:-1] * chords[1:])
    for end, inner in (0, 1), (-1, -2):
        near, far = widths[[end, inner], 0]
        matrix[end, [end, inner]] = far, near + far
        weighted = (3 * near + 2 * far) * far * chords[end] + near**2 * chords[inner]
        sides[end] = weighted / (near + far)
    return _hermite(x, y, np.asarray(np.linalg.solve(matrix, sides), float), at)


def monotone(x: Vector, y: Vector, at: Vector) -> Vector:
    """Fritsch and Butland's, which has no crest or dip between two points."""
    widths, chords = _chords(x, y)
    before, after, slopes = chords[:-1], chords[1:], np.zeros(y.shape)
    first, second = 2 * widths[1:] + widths[:-1], widths[1:] + 2 * widths[:-1]
    product = before * after
    divisor = first * after + second * before
    np.divide((first + second) * product, divisor, out=slopes[1:-1], where=product > 0)
    for end, inner in (0, 1), (-1, -2):
        near, far, chord = widths[end], widths[inner], chords[end]
        slope = ((2 * near + far) * chord - near * chords[inner]) / (near + far)
        slopes[end] = np.clip(slope, np.minimum(3 * chord, 0), np.maximum(3 * chord, 0))
    return _hermite(x, y, slopes, at)


def _chords(x: Vector, y: Vector) -> tuple[Vector, Vector]:
    widths = np.diff(x)[:, None]
    return widths, np.diff(y, axis=0) / widths


def _hermite(x: Vector, y: Vector, slopes: Vector, at: Vector) -> Vector:
    i = np.searchsorted(x[1:-1], at, "right")
    width = (x[i + 1] - x[i])[:, None]
    share, rise = (at - x[i])[:, None] / width, y[i + 1] - y[i]
    bow = (1 - share) * (width * slopes[i] - rise) - share * (width * slopes[i + 1] - rise)
    return np.asarray(y[i] + share * (rise + (1 - share) * bow))
