"""Faults as sentences that an operator can act on."""

import math
from dataclasses import replace

import numpy as np

from hydrotwin_schemas.alert import Finding
from hydrotwin_schemas.elements.pipes import LocalLoss, Pipe
from hydrotwin_solvers.assimilation.filter import Filter
from hydrotwin_solvers.assimilation.kernel.records import Matrix
from hydrotwin_solvers.assimilation.scales import resistance
from hydrotwin_solvers.diagnosis.causes import Cause
from hydrotwin_solvers.diagnosis.faults import Divergence, Faults, PlantFault, SensorFault

_SHOWN = 3
_CLEAR = 2.5
_SUREST = 0.99
_FADING = 0.6


def findings(ensemble: Filter, faults: Faults) -> list[Finding]:
    found = [_plant(ensemble, fault) for fault in faults.plant]
    found += [_sensor(ensemble, fault) for fault in faults.sensors.values()]
    if faults.divergence:
        found.append(_divergence(ensemble, faults.divergence))
    if faults.standstill:
        found.append(_standstill(ensemble, faults.standstill))
    if faults.frozen_source:
        message = "Many signals have frozen at once. Check their source, which calls them good."
        found.append(Finding("link", "signals", "high", message))
    return found


def restart(t: float) -> Finding:
    message = (
        "The model's state became unphysical, so the twin has started afresh from the signals."
    )
    return Finding("divergence", "twin", "medium", message, {"restarted_at_s": t}, aspect="restart")


def evidence(ensemble: Filter, misses: Matrix, noise: Matrix) -> dict[str, float]:
    """The sensors that differ most from a healthy plant."""
    names, order = ensemble.instruments.sensor_ids(), np.argsort(-np.abs(misses) / noise)
    clear = [j for j in order[1:_SHOWN] if abs(misses[j]) > _CLEAR * noise[j]]
    return {names[j]: float(misses[j]) for j in [order[0], *clear]}


def _cited(ensemble: Filter, misses: dict[str, float]) -> str:
    cited = [f"{name} read {_off(ensemble, name, miss)}" for name, miss in misses.items()]
    return ", ".join(cited) or "it has built up slowly"


def describe(cause: Cause) -> str:
    kind, subject = cause.name
    forms = {
        "leak": "a leak in {}",
        "head_loss": "a head loss in {}",
        "closure": "an unreported move of {}",
    }
    return forms.get(kind, "a fault of the sensor {}").format(subject)


def _figure(value: float) -> str:
    return f"{value:.2g}" if abs(value) < 10 else f"{value:.0f}"


def _in_own_unit(ensemble: Filter, signal_id: str, value: float) -> tuple[str, float]:
    plant = ensemble.model.plant
    signal = plant.signals[signal_id]
    own = value * signal.scale / plant.conversion(signal_id).factor
    return f"{_figure(abs(own))} {signal.unit}".removesuffix(" 1").replace("m3", "m³"), own


def _off(ensemble: Filter, signal_id: str, value: float) -> str:
    text, own = _in_own_unit(ensemble, signal_id, value)
    return f"{text} {'high' if own > 0 else 'low'}"


def _plant(ensemble: Filter, fault: PlantFault) -> Finding:
    (kind, subject), cited = fault.cause.name, _cited(ensemble, fault.evidence)
    confidence = min(round(fault.confidence, 2), _SUREST)
    details = {"confidence": confidence, "signals": list(fault.evidence), "rivals": fault.rivals}
    if not fault.named:
        options = " or ".join([describe(fault.cause), *fault.rivals])
        message = f"The plant departs from its model: {cited}. "
        message += f"The sensors cannot tell whether it is {options}."
        return Finding("divergence", subject, "high", message, details)
    # The record of a fault that has been repaired must still say how bad it was.
    left = max(fault.size / fault.peak, 0.0)
    worst = replace(fault, size=fault.peak) if left < _FADING else fault
    message, figures = {"leak": _leak, "head_loss": _loss, "closure": _closure}[kind](
        ensemble, worst
    )
    if left < _FADING:
        message = f"Now down to {left:.0%} of its worst, which was: {message}"
        figures["remaining_share"] = left
    message += f" Evidence: {cited}. Confidence {confidence:.0%}"
    message += f"; it could also be {' or '.join(fault.rivals)}." if fault.rivals else "."
    figures = {key: float(f"{value:.4g}") for key, value in figures.items()}
    return Finding(
        kind, subject, "critical" if kind == "leak" else "high", message, figures | details
    )


def _leak(ensemble: Filter, fault: PlantFault) -> tuple[str, dict[str, float]]:
    model, cause = ensemble.model, fault.cause
    pressures = (ensemble.lanes[0, : model.points] - model.elevation)[model.heads(cause.subject)]
    pressure = max(float(np.interp(cause.position, model.positions(cause.subject), pressures)), 0.0)
    flow = cause.setting(fault.size) * math.sqrt(2 * model.plant.gravity * pressure)
    length = model.plant.all(Pipe)[cause.subject].length
    place = f"{_figure(cause.position)} m (±{_figure(2 * fault.position_std)} m) from its start"
    place = place if fault.position_std < length / 5 else "at a place that the signals do not show"
    sentence = (
        f"About {_figure(flow)} m³/s is escaping from {cause.subject}, {place}. "
        "Inspect it, and consider closing the waterway."
    )
    return sentence, {
        "position_m": cause.position,
        "position_std_m": fault.position_std,
        "flow_m3s": flow,
    }


def _loss(ensemble: Filter, fault: PlantFault) -> tuple[str, dict[str, float]]:
    plant, cause = ensemble.model.plant, fault.cause
    pipe = plant.all(Pipe)[cause.subject]
    added = cause.unit * fault.size * (resistance(plant, pipe) if cause.form == "friction" else 1.0)
    loss = added * float(ensemble.lanes[0, ensemble.model.flows(cause.subject)].mean()) ** 2
    racks = [name for name, part in plant.all(LocalLoss).items() if part.end == pipe.start]
    check = f"Check {racks[0]} for blockage, and" if racks else "Look"
    sentence = (
        f"{cause.subject} has {added:.2g} s²/m⁵ more loss than it had, {_figure(loss)} m at the "
        f"present flow. {check} for fallen rock, debris or trapped air."
    )
    return sentence, {"loss_s2m5": added, "head_loss_m": loss}


def _closure(ensemble: Filter, fault: PlantFault) -> tuple[str, dict[str, float]]:
    subject, size = fault.cause.subject, fault.size
    if fault.cause.form == "opened":
        sentence = f"{subject} is {size:.0%} more open than reported. Check it and its signal."
        return sentence, {"extra_opening": size}
    sentence = (
        f"{subject} passes {abs(size):.0%} {'less' if size > 0 else 'more'} water than its "
        "reported position allows. Check it, any valve ahead of it, and its position signal."
    )
    return sentence, {"missing_share": size}


def _sensor(ensemble: Filter, fault: SensorFault) -> Finding:
    name = fault.signal
    size, off = _in_own_unit(ensemble, name, fault.error)[0], _off(ensemble, name, fault.error)
    what = {
        "stuck": "is stuck: its reading has stopped changing",
        "noisy": f"is noisy: it scatters by {size}, and no other sensor does",
        "out_of_range": "is out of range, and the plant is not",
        "jumping": f"has jumped: it reads {off}, and nothing else bears that out",
        "drifting": f"is drifting: it read {off} when found, and nothing else bears that out",
    }[fault.symptom]
    signal = ensemble.model.plant.signals[name]
    modelled = ensemble.instruments.signals[ensemble.instruments.ids.index(name)]["role"]
    then = "The twin's estimate stands in for it" if modelled else "It is not used"
    details = {
        "symptom": fault.symptom,
        "error_si": fault.error,
        "confidence": min(round(fault.confidence, 2), _SUREST),
        "signals": [name],
    }
    message = f"{name} {what}. {then} until it recovers. Check the sensor and its wiring."
    return Finding("sensor", name, "high" if signal.drives else "medium", message, details)


def _divergence(ensemble: Filter, fault: Divergence) -> Finding:
    message = (
        f"The plant departs from its model: {_cited(ensemble, fault.evidence)}. No leak, loss, "
        "closure or sensor fault stands out. Check the plant, and that its file is up to date."
    )
    return Finding("divergence", fault.signal, "medium", message, {"signals": list(fault.evidence)})


def _standstill(ensemble: Filter, fault: Divergence) -> Finding:
    message = (
        f"With all gates shut, {_cited(ensemble, fault.evidence)}. The sensors cannot tell whether "
        "it is a leak, a gate that does not seal, or the meter's zero. Inspect the waterway."
    )
    details = {"signals": [fault.signal], "flow_m3s": float(f"{fault.evidence[fault.signal]:.4g}")}
    return Finding("divergence", fault.signal, "high", message, details, aspect="standstill")
