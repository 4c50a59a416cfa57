// Open and past alerts, beside the chosen one.

import { get } from "../core/api.js";
import { now } from "../core/clock.js";
import { h, patch } from "../core/dom.js";
import { Poll } from "../core/poll.js";
import { link, remember } from "../core/route.js";
import { alertDetail } from "../parts/alert_detail.js";
import { actOn, alertCard, needsAttention, noAlerts, sorted } from "../parts/alerts.js";
import { panel, problem, quiet } from "../parts/layout.js";

const PAST_DAYS = 7;

export function alertsView(context) {
  const { plant, feed, identity, redraw, signal } = context;
  const past = new Poll(
    () => get(`${plant.path}/alerts`, { start: now() - PAST_DAYS * 86_400 }),
    30,
    redraw,
    () => feed.lost,
  );
  // The store has a change a moment after the stream has.
  feed.addEventListener("alert", () => setTimeout(() => signal.aborted || past.refresh(), 1500), {
    signal,
  });
  signal.addEventListener("abort", () => past.stop());
  const [tools, open, closed] = [h("div.tools"), h("div.scroll"), h("div.scroll")];
  const slot = h(
    "section.panel.detail",
    { "aria-label": "Chosen alert" },
    quiet("An alert's evidence shows here."),
  );
  const element = h(
    "div.alerts-view",
    h(
      "div.side",
      panel("Open alerts", open, { tools, look: "framed" }),
      panel(`Past ${PAST_DAYS} days`, closed),
    ),
    slot,
  );
  let chosen = context.options.get("alert");
  let detail = null;
  let refusal = "";

  /** Only those that were on the screen: one that arrives meanwhile has not been seen. */
  async function acknowledge(seen) {
    refusal = "";
    try {
      for (const alert of seen) await actOn(plant, alert, "acknowledge", {});
    } catch (error) {
      refusal = `not all were acknowledged: ${error.message}`;
    }
  }

  function update() {
    const current = sorted(feed.alerts ?? []);
    const over = (past.data ?? [])
      .filter(
        ({ id, cleared_at }) => cleared_at != null && !current.some((alert) => alert.id === id),
      )
      .sort((a, b) => b.raised_at - a.raised_at);
    if (!chosen && current.length)
      remember(link(plant, "alerts", { alert: (chosen = current[0].id) }));
    const cards = (alerts) => alerts.map((alert) => alertCard(plant, alert, alert.id === chosen));
    const waiting = current.filter(needsAttention);
    const button = h(
      "button",
      { onclick: () => acknowledge(waiting), disabled: feed.lost },
      `Acknowledge all ${waiting.length}`,
    );
    patch(tools, waiting.length > 1 && identity.role !== "viewer" && button);
    patch(open, problem(refusal), current.length ? cards(current) : noAlerts(feed));
    patch(
      closed,
      problem(past.problem),
      cards(over.slice(0, 200)),
      past.data && !over.length && quiet("None."),
    );
    const alert = [...current, ...over].find(({ id }) => id === chosen);
    if (alert && !detail) {
      detail = alertDetail(context, alert);
      slot.replaceChildren(...detail.elements);
      element.querySelector(".alert[aria-current]")?.scrollIntoView({ block: "nearest" });
    }
    detail?.update(alert, current.includes(alert));
  }

  return { element, update };
}
