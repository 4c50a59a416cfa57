"""Between a state and its moved slots. Heads and flows come first in both, and so vectorise."""

from hydrotwin_solvers.assimilation.kernel.records import Indices, Matrix
from hydrotwin_solvers.jit import compiled, inlined


@compiled
def in_place(moved: Indices) -> int:
    """How many of the moved slots are the state's first."""
    count = 0
    while count < len(moved) and moved[count] == count:
        count += 1
    return count


@inlined
def add_to(state: Matrix, step: Matrix, moved: Indices, plain: int) -> None:
    for i in range(plain):
        state[i] += step[i]
    rest, steps = moved[plain:], step[plain:]
    for i in range(len(rest)):
        state[rest[i]] += steps[i]


@inlined
def difference(out: Matrix, state: Matrix, other: Matrix, moved: Indices, plain: int) -> None:
    for i in range(plain):
        out[i] = state[i] - other[i]
    rest, outs = moved[plain:], out[plain:]
    for i in range(len(rest)):
        outs[i] = state[rest[i]] - other[rest[i]]
