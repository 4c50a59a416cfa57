// The plant at a glance: the waterway, two trends, alerts, trip margins and units.

import { h, patch } from "../core/dom.js";
import { capital, quantity } from "../core/format.js";
import { MACHINES } from "../core/plant.js";
import { link, remember } from "../core/route.js";
import { Trends } from "../charts/trends.js";
import { alertCard, isActive, noAlerts, sorted } from "../parts/alerts.js";
import { panel, table } from "../parts/layout.js";
import {
  aspectName,
  headroom,
  isOld,
  marginText,
  peakPlace,
  telling,
  tripVerdict,
} from "../parts/margins.js";
import { longSection } from "../section/section.js";

export function overviewView(context) {
  const { plant, feed, options } = context;
  const usual = plant.firstTrends();
  const beside = (address) => [address, ...usual.filter((other) => other !== address).slice(-1)];
  let picked = plant.knows(options.get("probe") ?? "") ? options.get("probe") : null;

  function pick(address) {
    picked = address;
    trends.follow(beside(address));
    remember(link(plant, "overview", { probe: address }));
  }

  const trends = new Trends(context, picked ? beside(picked) : usual);
  const section = longSection(plant, { pick, extremes: "Extremes, 10 min" });
  const [trendTools, alerts, margins, units] = [
    h("div.tools"),
    h("div.scroll"),
    h("div.scroll"),
    h("div.scroll"),
  ];
  const more = (view, text) => h("a", { href: link(plant, view) }, text);
  const counts = more("alerts", "");
  const element = h(
    "div.overview",
    panel("Waterway", section.element, { tools: section.tools, look: "waterway framed" }),
    panel("Trends", trends.element, { tools: trendTools, look: "glance framed" }),
    h(
      "div.side",
      panel("Alerts", alerts, { tools: counts, look: "open-alerts framed" }),
      panel("If it tripped now", margins, { tools: more("lookahead", "What if…"), look: "framed" }),
      plant.all(MACHINES).length > 0 && panel("Units", units, { look: "units framed" }),
    ),
  );

  function update() {
    const [state, profile] = feed.status === "starting" ? [] : [feed.state, feed.profile];
    section.update({ state, profile, envelopes: profile?.pipes, alerts: feed.alerts, picked });
    trends.update();
    patch(
      trendTools,
      h("span.quiet.hint", "Click a pipe to trend that point"),
      trends.controls(true),
      h("a", { href: link(plant, "trends", { probe: trends.addresses }) }, "More…"),
    );
    patch(counts, alertCounts(feed.alerts ?? []));
    patch(alerts, alertList(plant, feed));
    patch(margins, tripVerdict(feed), tightestMargins(plant, feed));
    patch(units, unitTable(plant, state));
  }

  return { element, update };
}

function alertList(plant, feed) {
  const shown = sorted(feed.alerts ?? []).filter((alert) => alert.shelved_until == null);
  return feed.alerts?.length ? shown.map((alert) => alertCard(plant, alert)) : noAlerts(feed);
}

/** Says how many there are, since the list may be longer than its panel. */
function alertCounts(alerts) {
  const active = alerts.filter(isActive).length;
  const shelved = alerts.filter((alert) => alert.shelved_until != null).length;
  const counts = { active, cleared: alerts.length - active - shelved, shelved };
  return Object.entries(counts)
    .flatMap(([word, count]) => (count ? [`${count} ${word}`] : []))
    .join(", ");
}

function tightestMargins(plant, feed) {
  const all = (feed.lookahead?.margins ?? []).filter((margin) => margin.worst.margin != null);
  const tightest = telling(all, () => false);
  return h(
    "div.margins",
    { class: isOld(feed) && "old" },
    tightest.length > 0 &&
      h("small.columns", h("span", "At the worst moment"), h("span", "Margin to the limit")),
    tightest.map(({ aspect, worst, severity }) =>
      h(
        "div.gauge",
        { title: worst.case },
        h("span", aspectName(aspect)),
        marginText(plant, worst, severity),
        h(
          "small",
          `${peakPlace(plant, worst)}: ${quantity(worst.value, plant.unit(worst.address))}`,
        ),
        headroom(worst, severity),
      ),
    ),
  );
}

function unitTable(plant, state) {
  const ids = plant.all(MACHINES);
  const value = (id, name) =>
    h("span.live", quantity(state?.values[`${id}.${name}`], plant.unit(`${id}.${name}`)));
  const running = ids.filter((id) => ids.length <= 4 || plant.mode(id, state) !== "stopped");
  const total = ids.reduce((sum, id) => sum + (plant.output(id, state) ?? NaN), 0);
  const rows = running.map((id) => [
    h("span", { title: capital(plant.mode(id, state) ?? "") }, id),
    value(id, "opening"),
    value(id, "flow"),
    h("span.live", quantity(plant.output(id, state), "W")),
  ]);
  const stopped = ids.length - running.length;
  const sum = [
    h("b", "Plant"),
    stopped > 0 && h("span.quiet", `${stopped} idle`),
    "",
    h("b.live", quantity(total, "W")),
  ];
  return table(
    ["Unit", ">Opening", ">Flow", ">Power"],
    [...(ids.length > 1 ? [sum] : []), ...rows],
  );
}
