// Any quantities over any stretch of history, with the transients that were recorded in it.

import { get } from "../core/api.js";
import { now } from "../core/clock.js";
import { h, patch } from "../core/dom.js";
import { capital, duration, moment, quantity, spread, words } from "../core/format.js";
import { Poll } from "../core/poll.js";
import { link, remember } from "../core/route.js";
import { Trends } from "../charts/trends.js";
import { facts, options, panel, pressable, problem, quiet } from "../parts/layout.js";

const MOST_TRENDS = 6;
const EVENT_DAYS = 30;

export function trendsView(context) {
  const { plant, feed, options: given, redraw, signal } = context;
  const asked = [...new Set(given.getAll("probe"))].filter((address) => plant.knows(address));
  const trends = new Trends(
    context,
    asked.length ? asked.slice(0, MOST_TRENDS) : plant.firstTrends(),
    {
      span: Number(given.get("span")) > 0 ? Number(given.get("span")) : 600,
      end: Number(given.get("end")) || null,
      moved: () =>
        remember(
          link(plant, "trends", { probe: trends.addresses, span: trends.span, end: trends.end }),
        ),
      tools: (address) =>
        h(
          "button.remove",
          {
            "aria-label": `Remove ${plant.label(address)}`,
            onclick: () => trends.follow(trends.addresses.filter((other) => other !== address)),
          },
          "✕",
        ),
    },
  );
  const add = (address) =>
    trends.follow(plant.distinct([...trends.addresses, address]).slice(-MOST_TRENDS));
  const recent = new Poll(
    () => get(`${plant.path}/events`, { start: now() - EVENT_DAYS * 86_400 }),
    60,
    redraw,
    () => feed.lost,
  );
  feed.addEventListener("event", () => recent.refresh(), { signal });
  signal.addEventListener("abort", () => recent.stop());
  let opened = null;

  function open(event) {
    opened = event.id;
    trends.look(event.end - event.lead_in, event.end);
  }

  const [tools, events] = [h("div.tools"), h("div.scroll")];
  const element = h(
    "div.with-side",
    panel("Trends", [picker(plant, add), trends.element], { tools, look: "stacked framed" }),
    panel("Recorded events", events),
  );

  function update() {
    trends.update();
    patch(tools, trends.controls());
    const known = new Map(
      [...(recent.data ?? []), ...trends.events].map((event) => [event.id, event]),
    );
    const listed = [...known.values()].sort((a, b) => b.start - a.start).slice(0, 200);
    patch(
      events,
      problem(recent.problem),
      listed.map((event) => eventCard(plant, event, event.id === opened, open)),
      recent.data &&
        !listed.length &&
        quiet(
          `None is recorded for the last ${EVENT_DAYS} days. A start, stop, trip or load change is listed once its surge has died down, which can take ten minutes.`,
        ),
    );
  }

  return { element, update };
}

/** Element, quantity and, on a pipe, position. */
function picker(plant, add) {
  const addresses = [
    ...Object.keys(plant.units),
    ...Object.values(plant.signals).map((signal) => signal.address),
  ];
  const parts = addresses
    .map((address) => plant.parse(address))
    .filter(({ position }) => position == null);
  const ids = [
    ...new Set([...Object.keys(plant.elements), ...parts.map(({ element }) => element)]),
  ];
  const element = h("select", { onchange: offer }, options(ids.map((id) => [id, id])));
  const name = h("select", { onchange: place });
  const position = h("input", { type: "number", min: 0, step: "any", required: true });
  const where = h("label", "Position (m)", position);
  const along = () => (element.value in plant.pipes ? plant.quantitiesAlong(element.value) : []);

  function offer() {
    const own = parts.filter((part) => part.element === element.value).map((part) => part.quantity);
    name.replaceChildren(
      ...options([...new Set([...along(), ...own])].map((key) => [key, words(key)])),
    );
    place();
  }

  function place() {
    where.hidden = position.disabled = !along().includes(name.value);
    position.max = plant.pipes[element.value]?.length ?? "";
    position.value = Math.round(position.max / 2);
  }

  function onsubmit(event) {
    event.preventDefault();
    add(
      where.hidden
        ? `${element.value}.${name.value}`
        : plant.pointOn(element.value, position.valueAsNumber, name.value),
    );
  }

  offer();
  return h(
    "form.row",
    { onsubmit },
    h("label", "Element", element),
    h("label", "Quantity", name),
    where,
    h("button", "Add trend"),
    h("span.quiet.hint", "Drag across a trend to zoom in"),
  );
}

function eventCard(plant, event, opened, open) {
  const title = `${capital(words(event.kind))}: ${event.subjects.join(", ")}`;
  const extremes = event.extremes
    .filter(({ address }) => plant.knows(address))
    .map(({ address, lowest, highest }) => {
      const unit = plant.unit(address);
      return [plant.label(address), `${quantity(lowest, unit)} to ${quantity(highest, unit)}`];
    });
  const errors = Object.entries(event.errors)
    .filter(([id]) => id in plant.signals)
    .map(([id, error]) => [id, quantity(error, spread(plant.unit(plant.signals[id].address)))]);
  return h(
    "div.event",
    { "data-key": event.id, "aria-current": opened && "true" },
    h(
      "div.heading",
      pressable(title, () => open(event)),
      h("b", title),
      h("time", `${moment(event.start)} · ${duration(event.end - event.start)}`),
    ),
    opened && [
      h("h3", "Extremes"),
      facts(extremes),
      errors.length > 0 && [h("h3", "The twin's error, RMS"), facts(errors)],
    ],
  );
}
