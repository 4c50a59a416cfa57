// The figures of asset condition in words.

import { duration, rounded } from "../core/format.js";

const LONGEST_LIFE_YEARS = 1000;

export const hours = (count) => (count < 2 ? duration(count * 3600) : `${rounded(count)}\u00a0h`);

export const money = (amount, currency) =>
  amount == null ? "–" : `${rounded(amount)}\u00a0${currency}`;

/** Damage is in % of a life, or in parts per million or billion while it is small. */
export function damageUnit(damage) {
  const [symbol, factor] =
    !damage || damage >= 1e-3 ? ["%", 100] : damage >= 1e-7 ? ["ppm", 1e6] : ["ppb", 1e9];
  return { symbol, factor, shift: 0 };
}

export function lifeUsed(damage) {
  if (damage == null) return "–";
  const { symbol, factor } = damageUnit(damage);
  return `${rounded(damage * factor)}\u00a0${symbol}`;
}

export function lifeLeft(years) {
  if (years == null) return "–";
  return years > LONGEST_LIFE_YEARS
    ? `over ${LONGEST_LIFE_YEARS}\u00a0years`
    : duration(years * 31_557_600);
}
