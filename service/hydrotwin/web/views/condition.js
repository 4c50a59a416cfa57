// How much life is used and by what: pipes, units, efficiency, sediment and storage.

import { get, request } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { capital, duration, moment, quantity, rounded, words } from "../core/format.js";
import { Poll } from "../core/poll.js";
import { fatiguePanel } from "../condition/fatigue.js";
import { hours, lifeUsed, money } from "../condition/figures.js";
import { unitsPanel } from "../condition/units.js";
import { facts, notes, panel, problem, quiet, table } from "../parts/layout.js";
import { chip } from "../parts/status.js";

const ADVICE = {
  run: "Keep running",
  prepare: "Prepare to shut down",
  drawdown: "Keep running for the drawdown",
  shut_down: "Shut down",
};
const HOLD_ENDS = { level: "lowest level", head: "lowest safe head", capacity: "full opening" };

export function conditionView(context) {
  const { plant, feed, signal } = context;
  const [head, rest] = [h("div.summary"), h("div.column")];
  const [fatigue, units] = [fatiguePanel(context), unitsPanel(context)];
  const body = h("div.column", { hidden: true }, fatigue.element, units.element, rest);
  const poll = new Poll(
    () => get(`${plant.path}/condition`),
    15,
    show,
    () => feed.lost,
  );
  signal.addEventListener("abort", () => poll.stop());

  async function download(by) {
    try {
      const response = await request(`${plant.path}/condition`, { query: { format: "csv", by } });
      const href = URL.createObjectURL(await response.blob());
      h("a", { href, download: `${plant.id}-condition-by-${by}.csv` }).click();
      URL.revokeObjectURL(href);
    } catch (error) {
      show({ data: poll.data, problem: error.message });
    }
  }

  function show({ data: report, problem: trouble }) {
    patch(
      head,
      problem(trouble),
      report && h("span", coverage(report)),
      report &&
        h(
          "div.tools",
          ["day", "month", "mode"].map((by) =>
            h("button", { onclick: () => download(by) }, `CSV by ${by}`),
          ),
        ),
    );
    if (!report) return;
    body.hidden = false;
    fatigue.show(report);
    units.show(report);
    patch(
      rest,
      h("div.halves.panels", panel("Sediment", sediment(report.sediment)), storage(report.storage)),
      panel("By operating mode", h("div.scroll", byMode(report))),
      report.notes.length > 0 && panel("Not computed", notes(report.notes)),
    );
  }

  patch(head, quiet("Reading the totals…"));
  return { element: h("div.column", head, body) };
}

function coverage({ since, t, counted_hours, uncertain_hours, coverage: share }) {
  if (since == null) return "Nothing has been counted yet.";
  return [
    `Totals from ${moment(since)} to ${moment(t)}: `,
    h("b", hours(counted_hours)),
    ` counted, ${quantity(share, "1", 0)} of that time.`,
    uncertain_hours >= 1 / 3600 && ` The twin was uncertain for ${hours(uncertain_hours)} of it.`,
  ];
}

function sediment(state) {
  if (!state) return quiet("Not measured at this plant.");
  const concentration = (value) => (value == null ? "not known" : `${rounded(value)}\u00a0g/l`);
  return facts([
    state.advice && [
      "Advice",
      state.advice === "run" ? ADVICE.run : chip("doubtful", `▲ ${ADVICE[state.advice]}`),
    ],
    [
      "Concentration",
      [
        h("b", concentration(state.concentration_g_l)),
        state.source && ` from ${words(state.source)}`,
      ],
    ],
    ...Object.entries(state.readings_g_l).map(([source, value]) => [
      `By ${words(source)}`,
      concentration(value),
    ]),
    state.break_even_g_l != null && ["Break-even", concentration(state.break_even_g_l)],
    state.shutdown_above_g_l != null && [
      "Shut down above",
      concentration(state.shutdown_above_g_l),
    ],
    state.water_density != null && ["Water density", quantity(state.water_density, "kg/m3", 1)],
    [
      "Load passed",
      `${rounded(state.load_t)}\u00a0t, known for ${quantity(state.coverage, "1", 0)} of the time`,
    ],
  ]);
}

function storage(reserves) {
  const one = ([id, { level_m, inflow_m3s, usable_m3, holds }]) => [
    h(
      "p",
      h("b", id),
      ` at ${quantity(level_m, "m")}: ${quantity(usable_m3, "m3", 0)} usable, inflow ${quantity(inflow_m3s, "m3/s")}`,
    ),
    table(
      [">Power", ">Can be held for", "Ended by"],
      holds.map(({ power_w, seconds, limit }) => [
        quantity(power_w, "W"),
        seconds == null ? "as long as the inflow lasts" : duration(seconds),
        HOLD_ENDS[limit] ?? "–",
      ]),
    ),
  ];
  const entries = Object.entries(reserves);
  return entries.length > 0 && panel("Storage", entries.map(one));
}

/** Without the columns that this plant has nothing for. */
function byMode({ by_mode: tallies, currency }) {
  const columns = [
    ["Element", "element", String],
    ["Mode", "mode", (mode) => capital(words(mode))],
    [">Time", "hours", hours],
    [">Life used", "damage", lifeUsed],
    [">Starts", "starts", String],
    [">Trips", "trips", String],
    [">Energy", "energy_mwh", (energy) => `${rounded(energy)}\u00a0MWh`],
    [">Sediment", "sediment_t", (mass) => `${rounded(mass)}\u00a0t`],
    [">Cost", "cost", (cost) => money(cost, currency)],
  ].filter(([, key]) => tallies.some((tally) => tally[key] != null));
  const rows = tallies.map((tally) =>
    columns.map(([, key, text]) => (tally[key] == null ? "–" : text(tally[key]))),
  );
  return table(
    columns.map(([heading]) => heading),
    rows,
    "Nothing has been counted yet.",
  );
}
