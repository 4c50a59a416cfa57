// Whether the twin can be believed: its links, its signals, its own running and its store.

import { h, patch } from "../core/dom.js";
import {
  capital,
  duration,
  fixed,
  quantity,
  rounded,
  sentence,
  spread,
  words,
} from "../core/format.js";
import { link } from "../core/route.js";
import { facts, panel, quiet, table } from "../parts/layout.js";
import { chip, lastReading, signalState, statusChip } from "../parts/status.js";

const PROTOCOLS = { opcua: "OPC UA", modbus: "Modbus" };
// Slower than the stream, so that the figures can be read.
const REFRESH_MS = 1000;

export function healthView({ plant, feed }) {
  const [twin, links, signals] = [h("div"), h("div.scroll"), h("div.scroll.live")];
  const search = h("input", {
    type: "search",
    placeholder: "Find a signal",
    "aria-label": "Find a signal",
    oninput: draw,
  });
  const element = h(
    "div.health",
    panel("Twin", twin),
    panel("Links", links),
    panel("Signals", signals, { tools: search, look: "signals framed" }),
  );
  let drawnAt = -Infinity;

  function draw() {
    const { health } = feed;
    drawnAt = health ? performance.now() : -Infinity;
    // While the estimate is stale these say why, so they are greyed only when they are old too.
    for (const part of [twin, links])
      part.classList.toggle("old", feed.lost || health?.phase === "lost");
    patch(twin, health ? twinFacts(feed) : quiet("Not known yet."));
    patch(links, health && linkTable(health, feed.lost || health.phase !== "running"));
    patch(signals, signalTable(plant, feed, search.value.trim().toLowerCase()));
  }

  return { element, update: () => performance.now() - drawnAt > REFRESH_MS && draw() };
}

const milliseconds = (seconds) => (seconds == null ? "–" : `${rounded(seconds * 1000)}\u00a0ms`);

function twinFacts({ health, status, reason }) {
  const dropped = Object.entries(health.dropped).filter(([, count]) => count);
  const { ok, problem, spool_bytes } = health.storage;
  const spooled = spool_bytes > 0 && ` ${rounded(spool_bytes / 1e6)}\u00a0MB wait on disk.`;
  return facts([
    ["Status", [statusChip(status), " ", sentence(reason)]],
    [
      "Worker",
      `${health.worker || "none"}, ${health.phase}; ${health.frames} frames, ${health.restarts} restarts`,
    ],
    ["Lag behind the plant", milliseconds(health.lag)],
    [
      "Time for a step",
      `${milliseconds(health.step_time)}; 99\u00a0% within ${milliseconds(health.step_time_p99)}`,
    ],
    ["Store", [ok ? "Working." : [chip("invalid", "✕ Failing"), " ", sentence(problem)], spooled]],
    [
      "Dropped",
      dropped.map(([queue, count]) => `${count} ${words(queue)}`).join(", ") || "Nothing",
    ],
    health.look_ahead_problem && ["Look-ahead", sentence(health.look_ahead_problem)],
  ]);
}

function linkTable(health, unknown) {
  const state = ({ connected, problem }) =>
    unknown
      ? "Not known"
      : connected
        ? "Connected"
        : [chip("invalid", "✕ Down"), " ", sentence(problem)];
  const rows = Object.entries(health.links).map(([name, source]) => [
    name,
    PROTOCOLS[source.protocol] ?? capital(source.protocol),
    state(source),
    milliseconds(source.round_trip),
    quantity(source.clock_skew, "s", 2),
    String(source.reconnects),
  ]);
  return table(
    ["Source", "Protocol", "State", ">Round trip", ">Clock ahead by", ">Reconnects"],
    rows,
    "No source is connected yet.",
  );
}

/** Faulty ones first. An outlier is a matter of one frame, and keeps its place. */
function signalTable(plant, { state, health }, wanted) {
  const faulty = (id) => signalState(state?.signals[id])[0] === "invalid";
  const ids = Object.keys(plant.signals)
    .filter((id) => `${id} ${plant.signals[id].address}`.toLowerCase().includes(wanted))
    .sort((a, b) => faulty(b) - faulty(a));
  const rows = ids.map((id) => {
    const { address, role } = plant.signals[id];
    const [reading, arrival, unit] = [state?.signals[id], health?.signals[id], plant.unit(address)];
    const expected = role === "measures" ? reading?.expected : null;
    return [
      h("a", { href: link(plant, "trends", { probe: address }) }, id),
      `${capital(role)} ${plant.label(address)}`,
      [chip(...signalState(reading)), " ", health?.links[arrival?.source]?.bad_tags[id]],
      quantity(lastReading(reading), unit),
      quantity(expected, unit),
      quantity((lastReading(reading) ?? NaN) - (expected ?? NaN), spread(unit)),
      arrival && (arrival.source ?? "no tag"),
      arrival?.age < 10 ? quantity(arrival.age, "s") : duration(arrival?.age),
      arrival?.rate == null ? "–" : `${fixed(arrival.rate, 1)}\u00a0Hz`,
    ];
  });
  const headings = [
    "Signal",
    "Role",
    "State",
    ">Measured",
    ">Expected",
    ">Difference",
    "Source",
    ">Age",
    ">Rate",
  ];
  return table(headings, rows, wanted ? "No signal matches." : "The plant file has no signals.");
}
