// The plan under the section, on the same x: branches apart, with units, valves and sensors.

import { s } from "../core/dom.js";
import { quantity } from "../core/format.js";
import { LAKES, TANKS, VALVES } from "../core/plant.js";
import { pressable } from "../parts/layout.js";
import { lastReading, signalState } from "../parts/status.js";
import { shortened, textWidth } from "./labels.js";
import { MACHINE_WIDTH, isMachine, xOnPipe } from "./layout.js";

// The letters of ISA-5.1.
const SENSOR_LETTERS = { pressure: "P", head: "P", flow: "F", velocity: "F", level: "L" };
const MOST_LETTERED = 20;
// Lanes that are closer than this leave no room for a name between them.
const NAMED_PITCH = 26;

export function plan(scene) {
  const { plant, layout, laneY } = scene;
  const route = ({ from, to, lane }) =>
    `M${from.x} ${laneY(from.lane)}V${laneY(lane)}H${to.x - 9 * !!to.air}V${laneY(to.lane)}`;
  const fittings = layout.edges.filter((edge) => !(edge.id in plant.pipes));
  return [
    s("path.joint", { d: layout.edges.map(route).join("") }),
    layout.edges.filter((edge) => edge.id in plant.pipes).map((edge) => pipe(scene, edge)),
    plant.all([...LAKES, ...TANKS, "air_valve", "leak"]).map((id) => atNode(scene, id)),
    fittings.map((edge) => (isMachine(edge) ? machine : fitting)(scene, edge)),
    sensors(scene),
  ];
}

/** Where an element, or a position on a pipe, is in the plan. */
export function planPoint({ plant, layout, laneY }, id, position) {
  const edge = layout.edges.find((other) => other.id === id);
  if (edge)
    return [
      position == null ? (edge.from.x + edge.to.x) / 2 : xOnPipe(edge, position),
      laneY(edge.lane),
    ];
  const node = layout.nodes.get(plant.elements[id]?.nodes[0]);
  return node && [node.x, laneY(node.lane)];
}

function pipe({ plant, layout, laneY, pitch, pick }, { id, from, to, lane, element }) {
  const { length } = element.sizes;
  const above = (edge) => edge.lane === lane - 1 && edge.from.x < to.x && from.x < edge.to.x;
  const room = pitch < NAMED_PITCH && layout.edges.some(above) ? 0 : to.x - from.x - 8;
  const label = [`${id} · ${quantity(length, "m", 0)}`, id].find((text) => textWidth(text) <= room);
  // A pointer picks its own point; the keyboard takes the middle.
  const keys = { ...pressable(id, () => pick(plant.pointOn(id, length / 2))), onclick: null };
  return s(
    "g",
    keys,
    s("path.pipe", { d: `M${from.x} ${laneY(lane)}H${to.x}`, "data-plan": id }),
    label && s("text.name", { x: (from.x + to.x) / 2, y: laneY(lane) - 8 }, label),
  );
}

function atNode(scene, id) {
  const { plant, pick } = scene;
  const { type } = plant.elements[id];
  const [x, y] = planPoint(scene, id);
  const shape = LAKES.includes(type)
    ? s("rect.water.basin", { x: -9, y: -8, width: 18, height: 16, rx: 3 })
    : TANKS.includes(type)
      ? s("circle.water.basin", { r: 8 })
      : s("path.symbol", { d: type === "leak" ? "M0 0L5 9H-5Z" : "M0 0L5-9H-5Z" });
  return s(
    "g",
    { transform: `translate(${x} ${y})`, ...pressable(id, () => pick(plant.mainAddress(id))) },
    s("title", id),
    shape,
  );
}

/** Light while it runs and dark while it stands, as valves are when open and shut. */
function machine({ plant, state, laneY, pick }, { id, from, lane }) {
  const mode = plant.mode(id, state);
  const { inertia, rated_speed } = plant.elements[id].sizes;
  const turns = inertia != null && Math.abs(state?.values[`${id}.speed`]) > 0.05 * rated_speed;
  const value =
    mode === "stopped" ? (turns ? "no flow" : mode) : quantity(plant.output(id, state), "W");
  const width = MACHINE_WIDTH - 18;
  return s(
    "g.machine",
    {
      class: mode,
      transform: `translate(${from.x + 9} ${laneY(lane)})`,
      ...pressable(id, () => pick(`${id}.power`)),
    },
    s("title", `${id}, ${mode === "stopped" ? value : (mode ?? "state unknown")}`),
    s("rect", { y: -8.5, width, height: 17, rx: 3 }),
    s("text", { x: 4, y: 4 }, shortened(id, width - 12 - textWidth(value))),
    s("text.value.live", { x: width - 4, y: 4 }, value),
  );
}

function fitting(scene, { id, element }) {
  const { plant, state, pick } = scene;
  const [x, y] = planPoint(scene, id);
  const opening = state?.values[`${id}.opening`];
  const d = !VALVES.includes(element.type) ? "M-3-6V6H3V-6Z" : "M-7-5V5L7-5V5Z";
  return s(
    "g",
    { transform: `translate(${x} ${y})`, ...pressable(id, () => pick(plant.mainAddress(id))) },
    s("title", opening == null ? id : `${id}, ${quantity(opening, "1")} open`),
    s("path.symbol", { d, class: opening != null && opening < 0.01 && "shut" }),
  );
}

/**
 * Those on pipes and free surfaces, with one mark for redundant ones. Where there are many, the
 * sound ones are plain dots. One that shares a spot moves along towards its pipe's middle.
 */
function sensors(scene) {
  const { plant, state, pick } = scene;
  const letterOf = (address) => SENSOR_LETTERS[plant.parse(address).quantity];
  const drawn = Object.entries(plant.signals).filter(
    ([, { address, position }]) =>
      letterOf(address) && (position != null || letterOf(address) === "L"),
  );
  const addresses = [...new Set(drawn.map(([, { address }]) => address))];
  const radius = addresses.length > MOST_LETTERED ? 3.5 : 6.5;
  const taken = plant.all([...LAKES, ...TANKS]).map((id) => [...planPoint(scene, id), 8]);
  return addresses.map((address) => {
    const ids = drawn.filter(([, signal]) => signal.address === address).map(([id]) => id);
    const { element, position } = plant.signals[ids[0]];
    let [x, y] = planPoint(scene, element, position);
    if (position != null) {
      const inward = Math.sign(planPoint(scene, element)[0] - x) || 1;
      if (position === 0 || position === plant.pipes[element].length) x += inward * (radius + 1);
      while (taken.some(([a, b, r]) => b === y && Math.abs(a - x) <= r + radius)) x += inward;
      taken.push([x, y, radius]);
    }
    const states = ids.map((id) => signalState(state?.signals[id]));
    const [look, words] = states.find(([other]) => other !== "normal") ?? states[0];
    const lettered = radius > 5 || look !== "normal" || position == null;
    const reading = (id, i) =>
      `${id}: ${quantity(lastReading(state?.signals[id]), plant.unit(address))}, ${states[i][1]}`;
    return s(
      "g.sensor",
      {
        class: look,
        transform: `translate(${x} ${y})`,
        ...pressable(`Sensor ${ids.join(", ")}`, () => pick(address)),
      },
      s("title", ids.map(reading).join("\n")),
      s("circle", { r: lettered ? 6.5 : radius }),
      lettered && s("text", { y: 3.5 }, look === "normal" ? letterOf(address) : words[0]),
    );
  });
}
