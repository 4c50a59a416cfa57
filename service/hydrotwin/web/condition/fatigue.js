// Fatigue along a pipe, and the events that cost most of it.

import { h, patch } from "../core/dom.js";
import { capital, moment, quantity, unitFor, words } from "../core/format.js";
import { link } from "../core/route.js";
import { Chart } from "../charts/chart.js";
import { choice, facts, panel, quiet, table } from "../parts/layout.js";
import { damageUnit, hours, lifeLeft, lifeUsed } from "./figures.js";

const MOST_EVENTS = 5;

export function fatiguePanel({ plant, signal }) {
  const [tools, text] = [h("div.tools"), h("div")];
  const chart = new Chart({
    title: "Life used along the pipe",
    unit: damageUnit(0),
    x: "m",
    series: [{ look: "points", label: "Miner's sum" }],
    fromZero: true,
    signal,
  });
  let chosen = null;

  function show(report) {
    const ids = Object.keys(report.pipes);
    chart.element.hidden = !ids.length;
    if (!ids.length) return patch(text, quiet("No pipe has a fatigue entry in the plant file."));
    chosen ??= ids.reduce((worst, id) =>
      report.pipes[id].damage > report.pipes[worst].damage ? id : worst,
    );
    const pipe = report.pipes[chosen];
    patch(
      tools,
      ids.length > 1 &&
        choice(
          ids.map((id) => [id, id]),
          chosen,
          (id) => {
            chosen = id;
            show(report);
          },
        ),
    );
    chart.unit = damageUnit(pipe.damage);
    chart.show(["position_m", "damage"].map((key) => pipe.sections.map((section) => section[key])));
    patch(
      text,
      summary(chosen, pipe, report),
      h("h3", "Costliest events"),
      costliest(plant, chosen, pipe),
    );
  }

  return { element: panel("Fatigue", h("div.halves", chart.element, text), { tools }), show };
}

function summary(id, { damage, worst_position_m, remaining_years, crack }, report) {
  const depth = (metres) => `${(metres * 1000).toFixed(2)}\u00a0mm`;
  return facts([
    [
      "Worst section",
      damage > 0
        ? `${id} at ${quantity(worst_position_m, "m", 0)}`
        : `None: no cycle has harmed ${id} yet`,
    ],
    ["Life used there", h("b", lifeUsed(damage))],
    [
      "Life left",
      remaining_years == null
        ? "Not known yet"
        : [
            h("b", lifeLeft(remaining_years)),
            `, if the ${hours(report.counted_hours)} counted are typical`,
          ],
    ],
    crack && [
      `Crack at ${quantity(crack.position_m, "m", 0)}`,
      `${depth(crack.depth_m)} of a critical ${depth(crack.critical_depth_m)}; left: ${lifeLeft(crack.remaining_years)}`,
    ],
  ]);
}

function costliest(plant, id, pipe) {
  const rows = pipe.costliest
    .slice(0, MOST_EVENTS)
    .map(({ start, end, mode, damage, position_m, stress_range_pa }) => {
      const probe = ["stress", "pressure"].map((name) => plant.pointOn(id, position_m, name));
      return [
        h(
          "a",
          { href: link(plant, "trends", { probe, span: end - start + 60, end: end + 30 }) },
          moment(start),
        ),
        capital(words(mode)),
        quantity(position_m, "m", 0),
        quantity(stress_range_pa, unitFor("Pa", "stress")),
        lifeUsed(damage),
      ];
    });
  return table(["When", "Mode", ">At", ">Stress range", ">Life used"], rows, "None yet.");
}
