// A form that builds a scenario: rows of time, unit and action.

import { h } from "../core/dom.js";
import { MACHINES, TURBINES } from "../core/plant.js";
import { options } from "./layout.js";

const ALL = "*";
const GENERATING = [
  ["load_rejection", "Trip (load rejection)"],
  ["emergency_shutdown", "Emergency shutdown"],
  ["shutdown", "Normal shutdown"],
  ["breaker_open", "Breaker opens"],
  ["move", "Move to an opening"],
  ["start", "Start to an opening"],
];
const PUMPING = [
  ["pump_trip", "Pump trip"],
  ["pump_stop", "Pump stop"],
  ["pump_start", "Pump start"],
];
const TOGETHER = [
  ["load_rejection", "Trip"],
  ["shutdown", "Normal shutdown"],
];
const AS_PUMP = { load_rejection: "pump_trip", shutdown: "pump_stop" };
const TO_OPENING = ["move", "start"];

function actionsOf(type) {
  if (type === "valve")
    return [
      ["shutdown", "Close"],
      ["move", "Move to an opening"],
    ];
  return [
    ...(TURBINES.includes(type) ? GENERATING : []),
    ...(type.startsWith("pump") ? PUMPING : []),
  ];
}

const numberField = (value, max) =>
  h("input", { type: "number", value, min: 0, max, step: "any", required: true });

/** Calls `run` with the scenario. `buttons` follow its own. */
export function scenarioForm(plant, feed, run, buttons) {
  const rows = new Set();
  const list = h("div");
  const length = numberField(
    Math.min(300, plant.limits.what_if_duration),
    plant.limits.what_if_duration,
  );
  length.min = 1;

  function addRow() {
    const row = eventRow(plant, feed, () => {
      rows.delete(row);
      row.element.remove();
    });
    rows.add(row);
    list.append(row.element);
  }

  function onsubmit(event) {
    event.preventDefault();
    run({
      duration: `${length.valueAsNumber} s`,
      events: [...rows].flatMap((row) => row.events()),
    });
  }

  addRow();
  return h(
    "form",
    { onsubmit },
    list,
    h(
      "div.row",
      h("label", "Duration (s)", length),
      h("button", { type: "button", onclick: addRow }, "Add event"),
      buttons,
    ),
  );
}

function eventRow(plant, feed, remove) {
  const machines = plant.all(MACHINES);
  const units = [
    ...(machines.length ? [[ALL, "All running units"]] : []),
    ...plant.all([...MACHINES, "valve"]).map((id) => [id, id]),
  ];
  const [at, opening] = [numberField(1), numberField(80, 100)];
  const unit = h("select", { onchange: offer }, options(units));
  const action = h("select", { onchange: ask });
  const openingLabel = h("label", "Opening (%)", opening);

  function offer() {
    const type = plant.elements[unit.value]?.type;
    action.replaceChildren(...options(type ? actionsOf(type) : TOGETHER));
    ask();
  }

  function ask() {
    openingLabel.hidden = opening.disabled = !TO_OPENING.includes(action.value);
  }

  function events() {
    const event = { at: `${at.valueAsNumber} s`, action: action.value, unit: unit.value };
    if (unit.value !== ALL)
      return unit.value
        ? [{ ...event, ...(!opening.disabled && { opening: opening.valueAsNumber / 100 }) }]
        : [];
    return machines.flatMap((id) => {
      const mode = plant.mode(id, feed.state);
      return mode === "stopped"
        ? []
        : [
            {
              ...event,
              unit: id,
              action: mode === "pumping" ? AS_PUMP[event.action] : event.action,
            },
          ];
    });
  }

  offer();
  const element = h(
    "div.row",
    h("label", "After (s)", at),
    h("label", "Unit", unit),
    h("label", "Action", action),
    openingLabel,
    h("button", { type: "button", onclick: remove, "aria-label": "Remove this event" }, "✕"),
  );
  return { element, events };
}
