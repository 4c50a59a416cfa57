// States as a sign and a word, so that none rests on colour.

import { h } from "../core/dom.js";

const STATUSES = {
  tracking: ["normal", "● Live"],
  connecting: ["normal", "… Connecting"],
  starting: ["normal", "… Starting"],
  uncertain: ["doubtful", "? Uncertain"],
  stale: ["invalid", "✕ Stale"],
  lost: ["invalid", "✕ No connection"],
};
const SIGNAL_STATES = {
  idle: ["normal", "Good"],
  used: ["normal", "Good"],
  outlier: ["doubtful", "? Outlier"],
  saturated: ["doubtful", "? Out of range"],
  stale: ["invalid", "✕ Stale"],
  bad: ["invalid", "✕ Bad quality"],
  excluded: ["invalid", "✕ Excluded"],
};

/** `look` is `normal`, `doubtful` or `invalid`. */
export const chip = (look, text) => h("span.chip", { class: look }, text);

export const statusChip = (status) => chip(...STATUSES[status]);

/** Its look and its words. */
export const signalState = (reading) => SIGNAL_STATES[reading?.state] ?? ["normal", "–"];

/** A signal's value, unless it is an old one that no longer speaks of the present. */
export const lastReading = (reading) =>
  ["stale", "bad"].includes(reading?.state) ? null : reading?.measured;
