// A plant's description, and what follows from it about any address.

import { fixed, unitFor, words } from "./format.js";

export const TURBINES = ["pelton", "francis", "kaplan", "bulb", "pump_turbine"];
export const MACHINES = [...TURBINES, "pump"];
export const LAKES = ["reservoir", "tailwater"];
export const TANKS = ["surge_tank", "side_intake", "air_cushion", "forebay", "gallery"];
export const VALVES = ["valve", "relief_valve", "check_valve"];
export const ALONG_PIPES = {
  pressure: "Pa",
  head: "m",
  flow: "m3/s",
  velocity: "m/s",
  stress: "Pa",
};

// A machine that passes less than this share of its rated flow counts as stopped.
const RUNNING = 0.02;

export function interpolate(xs, ys, x) {
  const after = xs.findIndex((position) => position >= x);
  if (after <= 0) return ys.at(after);
  if (ys[after] == null || ys[after - 1] == null) return null;
  const share = (x - xs[after - 1]) / (xs[after] - xs[after - 1]);
  return ys[after - 1] + share * (ys[after] - ys[after - 1]);
}

export class Plant {
  constructor(description) {
    Object.assign(this, description);
    this.description = description;
    // Their keys are the user's names, which may be anything, even "constructor".
    for (const key of ["elements", "pipes", "signals"])
      Object.setPrototypeOf(this[key] ?? {}, null);
    this.path = `plants/${encodeURIComponent(this.id)}`;
  }

  /** The ids of the elements of these types, in the file's order. */
  all(types) {
    return Object.keys(this.elements).filter((id) => types.includes(this.elements[id].type));
  }

  /** `position` is in metres, and null except along a pipe. */
  parse(address) {
    const signal = Object.values(this.signals).find((other) => other.address === address);
    const [, element, quantity, where] = /^([^.]+)\.([^@]+)(?:@(.+))?$/.exec(address) ?? [];
    const ends = { start: 0, end: this.pipes[element]?.length };
    const metres = /^[\d.]+(e[-+]?\d+)? ?m$/.test(where) ? parseFloat(where) : null;
    return { element, quantity, position: signal?.position ?? ends[where] ?? metres };
  }

  /** The address of a point on a pipe, to the metre. */
  pointOn(pipe, position, quantity = "pressure") {
    const metres = Math.round(position);
    const where =
      metres <= 0 ? "start" : metres >= this.pipes[pipe].length - 0.5 ? "end" : `${metres}m`;
    return `${pipe}.${quantity}@${where}`;
  }

  /** Whether the twin estimates it. Some signals, such as turbidity, are only measured. */
  computes(address) {
    if (Object.hasOwn(this.units, address)) return true;
    const { element, quantity, position } = this.parse(address);
    const onPipe = position != null && position <= this.pipes[element]?.length;
    return onPipe && this.quantitiesAlong(element).includes(quantity);
  }

  quantitiesAlong(pipe) {
    const hasWall = this.pipes[pipe].wall_thickness != null;
    return Object.keys(ALONG_PIPES).filter((quantity) => hasWall || quantity !== "stress");
  }

  knows(address) {
    return this.computes(address) || this.signalsAt(address).length > 0;
  }

  /** Each once, however its place is spelt. */
  distinct(addresses) {
    const labels = addresses.map((address) => this.label(address));
    return addresses.filter((_, i) => labels.indexOf(labels[i]) === i);
  }

  signalsAt(address) {
    const { element, quantity, position } = this.parse(address);
    return Object.keys(this.signals).filter((id) => {
      const signal = this.signals[id];
      if (signal.element !== element || Math.abs(signal.position - position) > 0.5) return false;
      return this.parse(signal.address).quantity === quantity;
    });
  }

  unit(address) {
    const { quantity } = this.parse(address);
    const ofSignal = () => this.signals[this.signalsAt(address)[0]]?.si_unit;
    return unitFor(this.units[address] ?? ALONG_PIPES[quantity] ?? ofSignal() ?? "", quantity);
  }

  label(address) {
    const { element, quantity = "" } = this.parse(address);
    return `${element} ${words(quantity)} ${this.place(address)}`.trim();
  }

  /** Where on its pipe, in words. */
  place(address) {
    const { element, position } = this.parse(address);
    if (position == null) return "";
    if (position === 0) return "at start";
    return position >= this.pipes[element].length ? "at end" : `at ${fixed(position)}\u00a0m`;
  }

  /** The limits that the plant file sets on an address, in SI. */
  limitsOn(address) {
    const { element, quantity, position } = this.parse(address);
    const sizes = this.elements[element]?.sizes ?? {};
    const pipe = this.pipes[element];
    const at = (key) => pipe[key] && interpolate(pipe.position, pipe[key], position);
    const pressure = (head) => (head == null ? null : this.weight * (head - at("elevation")));
    const limits = {
      level: () => ({ Top: sizes.top, Bottom: sizes.bottom }),
      speed: () => ({ "Highest speed": sizes.max_speed }),
      head: () => ({ Design: at("design_head"), Vapour: at("vapour_head") }),
      pressure: () => ({
        Design: pressure(at("design_head")),
        Vapour: pressure(at("vapour_head")),
      }),
    };
    return Object.entries(limits[quantity]?.() ?? {})
      .filter(([, value]) => value != null)
      .map(([label, value]) => ({ label, value }));
  }

  /** Of the water, in pascals per metre of head. */
  get weight() {
    return this.gravity * this.density;
  }

  /** What says most about an element. */
  mainAddress(id) {
    const { type } = this.elements[id];
    if (type === "pipe") return `${id}.pressure@end`;
    const wanted = MACHINES.includes(type) ? ["power"] : ["level", "opening", "flow", "air_volume"];
    return wanted.map((quantity) => `${id}.${quantity}`).find((address) => address in this.units);
  }

  /** What to show first: the pressure at the foot of the penstock, and the surge. */
  firstTrends() {
    const headrace = this.#headrace();
    const fall = (id) => Math.abs(this.pipes[id].elevation[0] - this.pipes[id].elevation.at(-1));
    const [penstock] = Object.keys(this.pipes)
      .filter((id) => headrace.has(id))
      .sort((a, b) => fall(b) - fall(a));
    const foot = Math.min(...(this.pipes[penstock]?.elevation ?? []));
    const offFoot = ({ element, position }) =>
      Math.abs(
        interpolate(this.pipes[element].position, this.pipes[element].elevation, position) - foot,
      );
    const [sensor] = Object.values(this.signals)
      .filter(({ element, address }) => headrace.has(element) && /\.(pressure|head)@/.test(address))
      .sort((a, b) => Math.round(offFoot(a) / 10) - Math.round(offFoot(b) / 10));
    const tanks = this.all(TANKS)
      .filter((id) => headrace.has(id))
      .reverse();
    const measured = tanks.filter((id) => this.signalsAt(`${id}.level`).length);
    const [second] = [...measured, ...tanks, ...this.all(MACHINES), ...this.all(LAKES)];
    return [
      sensor?.address ?? (penstock && this.mainAddress(penstock)),
      second && this.mainAddress(second),
    ].filter(Boolean);
  }

  /** The elements that the highest water reaches without passing a machine. */
  #headrace() {
    const height = (id) => this.elements[id].sizes.level ?? this.elements[id].sizes.bottom;
    const reached = new Set(
      this.all([...LAKES, ...TANKS])
        .sort((a, b) => height(b) - height(a))
        .slice(0, 1),
    );
    for (const id of reached) {
      for (const [other, { type, nodes }] of Object.entries(this.elements)) {
        if (
          !MACHINES.includes(type) &&
          nodes.some((node) => this.elements[id].nodes.includes(node))
        )
          reached.add(other);
      }
    }
    return reached;
  }

  /** `generating`, `pumping` or `stopped`; null while that is not known. */
  mode(id, state) {
    const { type, sizes } = this.elements[id];
    const flow = state?.values[`${id}.flow`];
    if (flow == null) return null;
    if (Math.abs(flow) < RUNNING * sizes.rated_flow) return "stopped";
    return type === "pump" || (type === "pump_turbine" && flow < 0) ? "pumping" : "generating";
  }

  /** What a machine gives to the grid; negative where it takes. */
  output(id, state) {
    const power = state?.values[`${id}.power`];
    return power != null && this.elements[id].type === "pump" ? -power : power;
  }
}
