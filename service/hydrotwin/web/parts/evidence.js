// An alert's details in words and engineering units, and the trends that bear on it.

import {
  capital,
  duration,
  moment,
  quantity,
  rounded,
  spread,
  unitFor,
  words,
} from "../core/format.js";
import { facts } from "./layout.js";

// A key's ending names its SI unit, and `si` that of the alert's address. The longest come first.
const ENDINGS = {
  kg_m3: "kg/m3",
  rad_s: "rad/s",
  m_s: "m/s",
  m3s: "m3/s",
  m2: "m2",
  m3: "m3",
  nm: "N m",
  hz: "Hz",
  pa: "Pa",
  m: "m",
  w: "W",
  k: "K",
  s: "s",
  si: "",
};
const OF_ADDRESS = ["value", "limit", "margin", "std", "error"];
const SHARES = { confidence: 0, probability: 0, change: 2, uncertainty: 2 };
const UNLISTED = ["address", "signals"];

export function evidence(plant, alert) {
  const [address] = evidenceAddresses(plant, alert);
  const own = address && plant.unit(address);
  const listed = Object.entries(alert.details).filter(([key]) => !UNLISTED.includes(key));
  return facts(listed.map((detail) => describe(detail, own)));
}

/** A detail's name and value. `own` is the unit of what the alert is about. */
function describe([key, value], own) {
  const ending = Object.keys(ENDINGS).find((other) => key.endsWith(`_${other}`));
  const name = ending ? key.slice(0, -1 - ending.length) : key;
  const inWords = (given) => {
    if (typeof given === "number") return figure(given, name, ENDINGS[ending], own);
    if (typeof given === "boolean") return given ? "yes" : "no";
    if (Array.isArray(given)) return given.map(inWords).join("; ") || "none";
    if (given == null || typeof given !== "object") return given ?? "–";
    return Object.entries(given)
      .map((detail) => describe(detail, own).join(" "))
      .join(", ");
  };
  return [capital(words(name).replace(/\bstd$/, "uncertainty (σ)")), inWords(value)];
}

function figure(value, name, siUnit, own) {
  if (siUnit === "s")
    return name.endsWith("_at")
      ? moment(value)
      : value < 10
        ? quantity(value, "s")
        : duration(value);
  if (Object.hasOwn(SHARES, name)) return quantity(value, "1", SHARES[name]);
  const unit = OF_ADDRESS.includes(name) && own ? own : siUnit && unitFor(siUnit);
  if (!unit) return rounded(value);
  // A crack's depth would be 0.00 m.
  if (siUnit === "m" && value && Math.abs(value) < 0.05) return `${rounded(value * 1000)}\u00a0mm`;
  if (name.startsWith("position")) return quantity(value, unit, 0);
  return quantity(value, ["value", "limit"].includes(name) ? unit : spread(unit));
}

/** At most two: what the alert names, then the sensors nearest to its subject. */
export function evidenceAddresses(plant, { subject, details }) {
  const named = [subject, ...(Array.isArray(details.signals) ? details.signals : [])];
  const onPipe = subject in plant.pipes && details.position_m != null;
  const measuring = Object.values(plant.signals).filter((signal) => signal.element === subject);
  const addresses = [
    details.address,
    ...named.map((id) => plant.signals[id]?.address),
    onPipe && plant.pointOn(subject, details.position_m),
    ...measuring.map((signal) => signal.address),
    subject in plant.elements && plant.mainAddress(subject),
  ];
  const known = addresses.filter((address) => typeof address === "string" && plant.knows(address));
  return plant.distinct(known).slice(0, 2);
}
