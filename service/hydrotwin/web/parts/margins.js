// Margins to the plant's limits, as the look-ahead and a what-if give them.

import { now } from "../core/clock.js";
import { h } from "../core/dom.js";
import { capital, duration, moment, quantity, sentence, spread, words } from "../core/format.js";
import { severityIcon } from "./alerts.js";
import { chip } from "./status.js";

// It is renewed every few seconds; one this old no longer speaks of now.
const OLD_S = 20;
const ORDER = ["pressure", "vapour", "overflow", "air_intake", "overspeed"];
const ASPECTS = { pressure: "Design pressure", vapour: "Vapour pressure" };

export const aspectName = (aspect) => ASPECTS[aspect] ?? capital(words(aspect).replace(":", " "));

/**
 * The tightest of each kind and all that are `alarming`, out of checks that come tightest first.
 * They keep their places from one look-ahead to the next.
 */
export function telling(checks, alarming) {
  const first = (check) => check === checks.find((other) => other.aspect === check.aspect);
  return inFixedOrder(checks.filter((check) => first(check) || alarming(check)));
}

export function inFixedOrder(checks) {
  const key = ({ aspect, subject }) =>
    `${ORDER.indexOf(aspect) + 1 || ORDER.length + 1} ${aspect} ${subject}`;
  return [...checks].sort((a, b) => key(a).localeCompare(key(b)));
}

export const peakPlace = (plant, peak) => `${peak.subject} ${plant.place(peak.address)}`.trim();

export const isOld = (feed) => !feed.current || now() - feed.lookahead?.t > OLD_S;

/** The margin with two standard deviations, and a mark where it calls for one. */
export function marginText(plant, peak, severity) {
  if (peak.margin == null) return h("span.quiet", "no limit set");
  const unit = spread(plant.unit(peak.address));
  return h(
    "span.margin",
    severity && severityIcon({ severity }),
    h("b", quantity(peak.margin, unit)),
    h("small", ` ±\u00a0${quantity(2 * peak.std, unit)}`),
  );
}

/** A bar from the value before the event to the limit, filled as far as the peak would go. */
export function headroom(peak, severity) {
  if (peak.margin == null) return null;
  const used = 1 - peak.margin / (Math.abs(peak.limit - peak.initial) || 1e-9);
  const title = "From the present value to the limit, filled as far as the peak would go";
  // The limit stands at four fifths, which leaves room to show an excess.
  const width = `width:${Math.min(100, Math.max(1, 80 * used)).toFixed(0)}%`;
  return h("span.headroom", { title }, h("i", { class: severity, style: width }));
}

/** The answer to "is a trip safe?" in one line, or why there is none. */
export function tripVerdict(feed) {
  const ahead = feed.lookahead;
  const trouble = sentence(feed.health?.look_ahead_problem ?? "");
  const line = (...parts) => h("p.verdict", parts);
  if (!ahead) return line(h("span.quiet", trouble || "Waiting for the first look-ahead…"));
  if (isOld(feed))
    return line(chip("invalid", "✕ Out of date"), `From ${moment(ahead.t)}. ${trouble}`);
  if (!ahead.available) return line(chip("doubtful", "? Not available"), sentence(ahead.reason));
  const severity = ahead.margins.find((margin) => margin.severity)?.severity ?? "low";
  if (ahead.safe == null) return line(h("b", "The plant file sets no limit to check."));
  return line(
    !ahead.safe && severityIcon({ severity }),
    h(
      "span",
      h("b", ahead.safe ? "A trip keeps every limit." : "A trip could break a limit."),
      " ",
      loadAdvice(ahead),
    ),
  );
}

function loadAdvice({ wait, window, horizon }) {
  if (wait == null) return `A full load change is not safe within the next ${duration(horizon)}.`;
  const lasting = window == null ? "" : `, for ${duration(window)}`;
  return `A full load change is safe ${wait > 0 ? `in ${duration(Math.ceil(wait))}` : "now"}${lasting}.`;
}
