"""Wave speed and friction of a pipe, from whatever its file gives."""

import math

import numpy as np

from hydrotwin_schemas.elements.pipes import Pipe
from hydrotwin_schemas.plant import Water
from hydrotwin_solvers.hydraulics.kernel.records import SHEAR_TERMS, Vector

_SAMPLES = 64


def diameters(pipe: Pipe, reaches: int = 1) -> Vector:
    """Samples of the diameter, [reach, sample], to average over."""
    samples = max(_SAMPLES // reaches, 4)
    middles = (np.arange(reaches * samples) + 0.5) * pipe.length / (reaches * samples)
    return pipe.along("diameter", middles).reshape(reaches, samples)


def wave_speed(pipe: Pipe, water: Water) -> float:
    """1/a² = ρ(1/K + D/S), where wall and rock add up to the stiffness S.

    A thin anchored wall gives E·e/(1 − ν²), and the rock around a bore E_r·D/(2(1 + ν_r)).
    Where the sizes vary, this is the speed that keeps the pipe's travel time.
    """
    if pipe.wall is None:
        return float(pipe.wave_speed or 0.0)
    positions = (np.arange(_SAMPLES) + 0.5) * pipe.length / _SAMPLES
    bore, wall, stiffness = pipe.along("diameter", positions), pipe.wall, np.zeros(_SAMPLES)
    if wall.modulus:
        thickness = pipe.along("wall_thickness", positions)
        stiffness += wall.modulus * thickness / (1 - wall.poisson_ratio**2)
    if wall.rock_modulus:
        stiffness += wall.rock_modulus * bore / (2 * (1 + wall.rock_poisson_ratio))
    slowness = np.sqrt(water.density * (1 / water.bulk_modulus + bore / stiffness))
    return float(1 / slowness.mean())


def strickler_factor(strickler: float, diameter: Vector, gravity: float) -> Vector:
    """Darcy's factor that gives the same loss: f = 8g/(K²·∛(D/4))."""
    return np.asarray(8 * gravity / (strickler**2 * np.cbrt(diameter / 4)))


def shear_terms(diameter: float, viscosity: float, time_step: float) -> tuple[Vector, Vector]:
    """Rates and weights, both in 1/s, of exponentials that add up to (16ν/D²)/(2√(πτ)).

    With τ = 4νt/D², 1/√τ = (2/√π)·∫exp(−s²τ) ds, taken here at evenly spaced log s.
    """
    per_second = 4 * viscosity / diameter**2
    fastest = max(10 / (per_second * time_step), 1e6)
    roots = np.geomspace(math.sqrt(30), math.sqrt(fastest), SHEAR_TERMS)
    spacing = math.log(roots[1] / roots[0])
    weights = spacing * roots
    # The end terms stand in for all the slower and all the faster ones.
    weights[[0, -1]] /= 1 - math.exp(-spacing)
    return per_second * roots**2, 4 * per_second * weights / math.pi


def shear_decay(diameter: float, viscosity: float, flow: float) -> float:
    """Vardy and Brown's B*, as a rate, for turbulence frozen at that of the steady flow."""
    velocity = max(4 * abs(flow) / (math.pi * diameter**2), 0.1)
    reynolds = max(velocity * diameter / viscosity, 2000.0)
    exponent = math.log10(15.29 / reynolds**0.0567)
    return float(reynolds**exponent / 12.86 * 4 * viscosity / diameter**2)
