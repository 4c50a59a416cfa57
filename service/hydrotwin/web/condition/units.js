// Each unit's totals, and for the chosen one its zones, efficiency and wear.

import { h, patch } from "../core/dom.js";
import { capital, fixed, quantity, rounded, words } from "../core/format.js";
import { Chart } from "../charts/chart.js";
import { facts, panel, quiet, table } from "../parts/layout.js";
import { hours, lifeLeft, lifeUsed, money } from "./figures.js";
import { zoneChart } from "./zone_chart.js";

const POINTS = { symbol: "points", factor: 100, shift: 0, decimals: 2, span: 1 };

export function unitsPanel({ plant, signal }) {
  const [list, zones, efficiency, wear] = [h("div.scroll.totals"), h("div"), h("div"), h("div")];
  const series = [
    { look: "edge", label: "±2σ" },
    { look: "edge" },
    { look: "points", label: "Daily change" },
  ];
  const chart = new Chart({ title: "Against the reference curve", unit: POINTS, series, signal });
  const element = panel("Units", [
    list,
    h("div.thirds", zones, wear, h("div", efficiency, chart.element)),
  ]);
  let chosen = null;

  function show(report) {
    const ids = Object.keys(report.units);
    element.hidden = !ids.length;
    if (!ids.length) return;
    const unit = report.units[(chosen ??= ids[0])];
    patch(
      list,
      totals(report, chosen, (id) => {
        chosen = id;
        show(report);
      }),
    );
    patch(zones, h("h3", `Where ${chosen} has run`), zoneChart(plant.elements[chosen].sizes, unit));
    patch(efficiency, h("h3", `Efficiency of ${chosen}`), efficiencyFacts(unit.efficiency));
    showDays(chart, unit.efficiency?.days ?? []);
    patch(
      wear,
      h("h3", "Time in each zone"),
      zoneTable(unit),
      h("h3", `Wear of ${chosen}`),
      wearFacts(chosen, unit, report),
    );
  }

  return { element, show };
}

function totals({ units, currency }, chosen, choose) {
  const rows = Object.entries(units).map(([id, unit]) => [
    h("button.pick", { "aria-pressed": String(id === chosen), onclick: () => choose(id) }, id),
    capital(words(unit.mode ?? "not known")),
    hours(unit.running_hours),
    ...[unit.starts, unit.stops, unit.trips].map(String),
    lifeUsed(unit.damage),
    lifeLeft(unit.remaining_years),
    money(unit.costs?.per_start, currency),
  ]);
  return table(
    [
      "Unit",
      "Mode",
      ">Running",
      ">Starts",
      ">Stops",
      ">Trips",
      ">Life used",
      ">Life left",
      ">Cost of a start",
    ],
    rows,
  );
}

function zoneTable({ zones }) {
  const between = (ends, unit) => ends.map((end) => quantity(end, unit, 0)).join(" to ");
  // Without zones of the user's there are bands, whose names say all and whose outer ends are open.
  if (zones.some(({ name }) => name.endsWith("%")))
    return table(
      ["Load", ">Time"],
      zones.map((zone) => [capital(zone.name), hours(zone.hours)]),
    );
  return (
    zones.length > 0 &&
    table(
      ["Zone", "Load", "Head", ">Time"],
      zones.map((zone) => [
        words(zone.name) + (zone.harmful ? " (harmful)" : ""),
        between(zone.load, "1"),
        zone.head_m ? between(zone.head_m, "m") : "any",
        hours(zone.hours),
      ]),
    )
  );
}

function efficiencyFacts(trend) {
  if (!trend) return quiet("Not followed for this unit; see the notes below.");
  const change = (value) => `${value > 0 ? "+" : ""}${quantity(value, POINTS)}`;
  const test = trend.ramp_tests.findLast(({ valid }) => valid);
  return facts([
    [
      "Index",
      trend.index == null
        ? "Awaits a steady minute"
        : `${quantity(trend.index, "1")}, with the flow from ${trend.flow_from}`,
    ],
    [
      "Change",
      trend.change == null
        ? "Awaits days of running"
        : [h("b", change(trend.change)), ` ± ${quantity(trend.uncertainty, POINTS)}`],
    ],
    test && [
      "Last ramp test",
      `${quantity(test.efficiency, "1")}${test.change == null ? "" : `, ${change(test.change)}`}`,
    ],
  ]);
}

function showDays(chart, days) {
  const usable = days.filter(
    ({ day, status }) => status !== "outlier" && Date.parse(`${day}T00:00`),
  );
  chart.element.hidden = !usable.length;
  if (!usable.length) return;
  const t = usable.map(({ day }) => Date.parse(`${day}T00:00`) / 1000);
  const edge = (sign) => usable.map(({ change, uncertainty }) => change + sign * uncertainty);
  const range = [Math.min(t[0] - 43_200, t.at(-1) - 14 * 86_400), t.at(-1) + 43_200];
  chart.show([t, edge(1), edge(-1), edge(0)], { range });
}

function wearFacts(id, unit, { actuators, currency }) {
  const millimetres = (metres) => `${fixed(metres * 1000, 2)}\u00a0mm`;
  const moved = Object.entries(actuators).filter(([address]) => address.startsWith(`${id}.`));
  const pairs = [
    ...moved.map(([address, { reversals, strokes }]) => [
      capital(words(address.split(".")[1])),
      `Reversals: ${reversals}; full strokes: ${rounded(strokes)}`,
    ]),
    ...Object.entries(unit.erosion).map(([part, { depth_m, low_m, high_m, coating_left }]) => [
      `Erosion of ${words(part)}`,
      `${millimetres(depth_m)} (${millimetres(low_m)} to ${millimetres(high_m)})${coating_left == null ? "" : `, ${quantity(coating_left, "1", 0)} of the coating left`}`,
    ]),
    unit.particle_load != null && ["Particle load", `${rounded(unit.particle_load)}\u00a0h·g/l`],
    ...Object.entries(unit.costs?.per_hour ?? {}).map(([mode, cost]) => [
      `An hour of ${words(mode)}`,
      money(cost, currency),
    ]),
  ];
  return pairs.some(Boolean) ? facts(pairs) : quiet("Nothing is counted for this unit.");
}
