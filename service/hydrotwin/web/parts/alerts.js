// How an alert looks wherever it shows. Each priority has its own shape, number and colour.

import { post } from "../core/api.js";
import { h, s } from "../core/dom.js";
import { capital, moment, words } from "../core/format.js";
import { link } from "../core/route.js";

export const SEVERITIES = ["critical", "high", "medium", "low"];
const SHAPES = {
  critical: "M-8-8H8V8H-8Z",
  high: "M0-10L10 8H-10Z",
  medium: "M0-10L10 0L0 10L-10 0Z",
  low: "M-10-8H10L0 10Z",
};

export const needsAttention = (alert) =>
  alert.acknowledged_at == null && alert.shelved_until == null;

export const isActive = (alert) => alert.cleared_at == null && alert.shelved_until == null;

/** `action` is `acknowledge`, `shelve` or `unshelve`. */
export const actOn = (plant, alert, action, body) =>
  post(`${plant.path}/alerts/${encodeURIComponent(alert.id)}/${action}`, body);

/** Active ones first, then by priority, then the newest. */
export function sorted(alerts) {
  const rank = (alert) =>
    100 * (alert.shelved_until != null) +
    10 * (alert.cleared_at != null) +
    SEVERITIES.indexOf(alert.severity);
  return [...alerts].sort((a, b) => rank(a) - rank(b) || b.raised_at - a.raised_at);
}

/** For a drawing, around the origin. It blinks until acknowledged, and is hollow once cleared. */
export function severityShape(alert) {
  const { severity } = alert;
  const waiting = "acknowledged_at" in alert && needsAttention(alert);
  const look = `${severity} ${isActive(alert) ? "" : "over"} ${waiting ? "waiting" : ""}`;
  return s(
    "g.severity",
    { class: look },
    s("path", { d: SHAPES[severity] }),
    s("text", { y: { high: 6, low: 2 }[severity] ?? 4 }, SEVERITIES.indexOf(severity) + 1),
  );
}

export const severityIcon = (alert) =>
  s(
    "svg.icon",
    { viewBox: "-11 -11 22 22", role: "img", "aria-label": `${alert.severity} priority` },
    severityShape(alert),
  );

export const alertTitle = (alert) =>
  `${capital(words(alert.kind))}: ${alert.subject}${alert.aspect ? `, ${words(alert.aspect).replace(":", " ")}` : ""}`;

export function alertState(alert) {
  if (alert.shelved_until != null) return `Shelved until ${moment(alert.shelved_until)}`;
  const seen = alert.acknowledged_at == null ? "unacknowledged" : "acknowledged";
  return `${alert.cleared_at == null ? "Active" : "Cleared"}, ${seen}`;
}

export const alertCard = (plant, alert, current = false) =>
  h(
    "a.alert",
    {
      href: link(plant, "alerts", { alert: alert.id }),
      class: `${needsAttention(alert) ? "waiting" : ""} ${isActive(alert) ? "" : "over"}`,
      "aria-current": current && "true",
      "data-key": alert.id,
    },
    severityIcon(alert),
    h("b", alertTitle(alert)),
    h("time", moment(alert.raised_at)),
    h("span.message", alert.message),
    h("small", `${capital(alert.severity)} · ${alertState(alert)}`),
  );

/** What to say in place of an empty list. Silence is good news only while the twin runs. */
export function noAlerts(feed) {
  const known = feed.alerts && !["lost", "stale"].includes(feed.status);
  return h("p.quiet", known ? "No open alerts." : "Alerts are not known at present.");
}
