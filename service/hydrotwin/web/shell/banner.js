// Says across the whole page when its values are not to be trusted.

import { now } from "../core/clock.js";
import { h } from "../core/dom.js";
import { duration, moment, sentence } from "../core/format.js";

export function banner(feed) {
  const { status, state } = feed;
  if (status === "tracking" || status === "connecting") return null;
  const reason = sentence(feed.reason);
  const frozen = state
    ? `${feed.lost ? "Values and alerts" : "Values"} are frozen at ${moment(state.t)}, ${duration(Math.max(0, now() - state.t))} ago.`
    : "There are no values.";
  const [heading, text] = {
    lost: ["✕ Connection lost", `${frozen} Reconnecting…`],
    stale: ["✕ Data is stale", `${reason} ${frozen}`],
    uncertain: ["? Estimate is uncertain", reason],
    starting: ["The twin is starting", reason],
  }[status];
  return h("div.banner", { class: status }, h("b", heading), h("span", text));
}
