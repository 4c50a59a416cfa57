// The bar that every view shares: plant, tabs, the worst alert, status, clock and user.

import { now } from "../core/clock.js";
import { h } from "../core/dom.js";
import { timeOfDay, timeZone } from "../core/format.js";
import { FLEET, link } from "../core/route.js";
import { needsAttention, severityIcon, sorted } from "../parts/alerts.js";
import { statusChip } from "../parts/status.js";

export function header({ identity, plant, feed, name }, views, signOut) {
  const tab = (href, title, current, ...extra) =>
    h("a.tab", { href, "aria-current": current && "page" }, title, extra);
  return [
    h("h1", { title: plant?.name }, plant?.name ?? "hydrotwin"),
    identity &&
      h(
        "nav",
        plant &&
          Object.entries(views).map(([key, { title }]) =>
            tab(link(plant, key), title, key === name, key === "alerts" && alertCount(feed)),
          ),
        tab(FLEET, "Fleet", name === "fleet"),
      ),
    identity &&
      h(
        "div.session",
        feed && statusChip(feed.status),
        h("time", timeOfDay(now()), " ", h("small", timeZone())),
        identity.tokens && [
          h("span.user", identity.name, " ", h("small", identity.role)),
          h("button", { onclick: signOut }, "Sign out"),
        ],
      ),
  ];
}

function alertCount(feed) {
  const open = sorted(feed.alerts ?? []).filter((alert) => alert.shelved_until == null);
  if (!open.length) return null;
  const worst = { ...open[0], acknowledged_at: open.some(needsAttention) ? null : 0 };
  return h("span.count", severityIcon(worst), `×${open.length}`);
}

/** Shows in a background tab too. */
export function pageTitle({ plant, feed }) {
  if (!plant) return "hydrotwin";
  const waiting = (feed.alerts ?? []).filter(needsAttention).length;
  const warning = ["lost", "stale"].includes(feed.status) ? "NOT LIVE · " : "";
  return `${warning}${waiting ? `(${waiting}) ` : ""}${plant.name} · hydrotwin`;
}
