"""A local loss: ΔH = coefficient · Q|Q|."""

from hydrotwin_solvers.hydraulics.kernel.nodes import head_across, set_law
from hydrotwin_solvers.hydraulics.kernel.records import Record, Records, Vector, loss_state
from hydrotwin_solvers.jit import inlined


@inlined
def prepare_loss(loss: Record, link: Record, x: Vector) -> None:
    state = loss_state(x, loss.state)
    ratio = max(state.loss_ratio, 0.0)
    set_law(link, state.flow, 0.0, 0.0, ratio * loss.forward, ratio * loss.reverse)


@inlined
def finish_loss(loss: Record, link: Record, nodes: Records, x: Vector) -> None:
    state = loss_state(x, loss.state)
    state.flow, state.head_loss = link.flow, head_across(nodes, link)
