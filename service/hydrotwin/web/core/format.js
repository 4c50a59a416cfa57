// SI values and Unix times as an operator reads them.

import { now } from "./clock.js";

// shown = SI × factor + shift. A plot spans at least `span`, so that noise does not fill it.
const UNITS = {
  1: { symbol: "%", factor: 100, decimals: 1, span: 2 },
  m: { symbol: "m", decimals: 2, span: 1 },
  Pa: { symbol: "bar", factor: 1e-5, decimals: 2, span: 0.4 },
  W: { symbol: "MW", factor: 1e-6, decimals: 1, span: 0.5 },
  "m3/s": { symbol: "m³/s", decimals: 2, span: 0.5 },
  "rad/s": { symbol: "rpm", factor: 30 / Math.PI, decimals: 1, span: 4 },
  "N m": { symbol: "kN m", factor: 1e-3, decimals: 1, span: 2 },
  Hz: { symbol: "Hz", decimals: 3, span: 0.05 },
  K: { symbol: "°C", shift: -273.15, decimals: 1, span: 1 },
  s: { symbol: "s", decimals: 1 },
  stress: { symbol: "MPa", factor: 1e-6, decimals: 1, span: 2 },
  breaker: { symbol: "", decimals: 0, span: 1, states: ["Open", "Closed"] },
  pumping: { symbol: "", decimals: 0, span: 1, states: ["No", "Yes"] },
};

export function unitFor(siUnit, quantity = "") {
  const key = /^(stress|breaker|pumping)$/.test(quantity) && quantity;
  const symbol = siUnit.replace(/m2/, "m²").replace(/m3/, "m³");
  return { symbol, factor: 1, shift: 0, decimals: 2, span: 0.1, ...UNITS[key || siUnit] };
}

/** The unit of a difference between two values. */
export const spread = (unit) => ({ ...unit, shift: 0, states: null });

export const shown = (value, unit) => (value == null ? null : value * unit.factor + unit.shift);

export function fixed(value, decimals = 0) {
  if (!Number.isFinite(value)) return "–";
  return value
    .toFixed(decimals)
    .replace(/^-(?=[0.]*$)/, "")
    .replace("-", "−");
}

/** To three digits, for values of any size. */
export function rounded(value) {
  if (!Number.isFinite(value)) return "–";
  const size = Math.abs(value);
  if (size && (size < 1e-3 || size >= 1e7)) return value.toExponential(1).replaceAll("-", "−");
  return String(size < 100 ? Number(value.toPrecision(3)) : Math.round(value)).replace("-", "−");
}

/** The smallest of 1, 2 and 5 times a power of ten that is at least this. */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * [1, 2, 5, 10].find((multiple) => decade * multiple >= least);
}

/** An SI value with its unit, which is the SI unit's name or what `unitFor` gives. */
export function quantity(value, unit, decimals) {
  if (!Number.isFinite(value)) return "–";
  const shownIn = typeof unit === "string" ? unitFor(unit) : unit;
  if (shownIn.states) return shownIn.states[Number(value > 0.5)];
  return `${fixed(shown(value, shownIn), decimals ?? shownIn.decimals)}\u00a0${shownIn.symbol}`;
}

export function duration(seconds) {
  if (!Number.isFinite(seconds)) return "–";
  const steps = [
    [2 * 31_557_600, 31_557_600, "years"],
    [172_800, 86_400, "d"],
    [7200, 3600, "h"],
    [120, 60, "min"],
  ];
  const [, size, symbol] = steps.find(([from]) => seconds >= from) ?? [0, 1, "s"];
  const count = seconds / size;
  return `${count < 10 && size > 60 ? fixed(count, 1) : rounded(Math.round(count))}\u00a0${symbol}`;
}

const two = (number) => String(number).padStart(2, "0");

export function timeOfDay(t) {
  const date = new Date(t * 1000);
  return [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(":");
}

export function day(t) {
  const date = new Date(t * 1000);
  return [date.getFullYear(), date.getMonth() + 1, date.getDate()].map(two).join("-");
}

/** With the date, unless it is today's. */
export const moment = (t) => (day(t) === day(now()) ? timeOfDay(t) : `${day(t)} ${timeOfDay(t)}`);

export function timeZone() {
  const minutes = -new Date().getTimezoneOffset();
  const size = Math.abs(minutes);
  const hours = Math.floor(size / 60) + (size % 60 ? `:${two(size % 60)}` : "");
  return minutes ? `UTC${minutes < 0 ? "−" : "+"}${hours}` : "UTC";
}

export const words = (key) => key.replaceAll("_", " ");

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const sentence = (text) => text && capital(text) + (/[.!?]$/.test(text) ? "" : ".");
