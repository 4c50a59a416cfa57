// An alert's details in words and engineering units, and the trends that bear on it.

import { capital, duration, quantity, rounded, words } from "../core/format.js";
import { facts } from "./layout.js";

// A key's ending names its SI unit.
const ENDINGS = {
  m3s: "m3/s",
  m: "m",
  m2: "m2",
  m3: "m3",
  pa: "Pa",
  w: "W",
  rad_s: "rad/s",
  rads: "rad/s",
  hz: "Hz",
  kgm3: "kg/m3",
};
// These are in the unit of the alert's address.
const OF_ADDRESS = ["value", "limit", "margin", "std", "measured", "expected", "offset"];
const SHARES = ["confidence", "probability", "opening"];

export function evidence(plant, alert) {
  const [address] = evidenceAddresses(plant, alert);
  const describe = ([key, value]) => {
    const ending = Object.keys(ENDINGS).find((other) => key.toLowerCase().endsWith(`_${other}`));
    const timed = !ending && key.endsWith("_s");
    const name =
      key === "std"
        ? "Uncertainty (σ)"
        : capital(words(ending || timed ? key.slice(0, -1 - (ending ?? "s").length) : key));
    const number = (given) => {
      if (timed) return given < 10 ? quantity(given, "s") : duration(given);
      if (ending) return quantity(given, ENDINGS[ending]);
      if (SHARES.includes(key)) return quantity(given, "1", 0);
      return OF_ADDRESS.includes(key) && address
        ? quantity(given, plant.unit(address))
        : rounded(given);
    };
    return [name, inWords(value, number)];
  };
  const inWords = (value, number) => {
    if (typeof value === "number") return number(value);
    if (typeof value === "boolean") return value ? "yes" : "no";
    if (Array.isArray(value)) return value.map((item) => inWords(item, number)).join("; ");
    if (value == null || typeof value !== "object") return value ?? "–";
    return Object.entries(value)
      .map((pair) => describe(pair).join(" "))
      .join(", ");
  };
  return facts(
    Object.entries(alert.details)
      .filter(([key]) => !["unit", "address"].includes(key))
      .map(describe),
  );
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
