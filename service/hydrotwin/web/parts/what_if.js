// Runs the operator's scenario from the twin's present state, and shows how it would go.

import { post } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { duration, moment, quantity } from "../core/format.js";
import { Chart } from "../charts/chart.js";
import { longSection } from "../section/section.js";
import { severityIcon } from "./alerts.js";
import { notes, panel, problem, quiet, table } from "./layout.js";
import { aspectName, marginText, peakPlace, telling } from "./margins.js";
import { scenarioForm } from "./scenario_form.js";

const MOST_PLOTS = 6;

export function whatIf({ plant, feed, identity, redraw, signal }) {
  const [buttons, notice, output] = [h("span"), h("div"), h("div")];
  let [busy, refusal, shown] = [false, "", null];

  async function run(scenario) {
    if (busy) return;
    const [first] = scenario.events;
    const turns = plant.elements[first?.unit]?.sizes.inertia != null;
    const moved = first
      ? ["flow", ...(turns ? ["speed"] : [])].map((name) => `${first.unit}.${name}`)
      : [];
    const tightest = (feed.lookahead?.margins ?? [])
      .filter(({ aspect }) => aspect === "pressure")
      .slice(0, 1)
      .map(({ worst }) => worst.address);
    const probe = plant.distinct(
      [...plant.firstTrends(), ...tightest, ...moved].filter((address) => plant.computes(address)),
    );
    const { state, profile } = feed;
    [busy, refusal] = [true, ""];
    shown?.close();
    shown = null;
    output.replaceChildren();
    redraw();
    const options = { query: { probe }, patience: plant.limits.what_if_time + 30 };
    const result = await post(`${plant.path}/whatif`, scenario, options).catch(
      (error) => void (refusal = error.message),
    );
    busy = false;
    if (result && !signal.aborted)
      output.append((shown = outcome(plant, result, { state, profile })).element);
    redraw();
  }

  function update() {
    patch(
      buttons,
      h("button.primary", { disabled: busy || !feed.current }, busy ? "Running…" : "Run what-if"),
    );
    patch(notice, problem(refusal));
    shown?.update();
  }

  signal.addEventListener("abort", () => shown?.close());
  const form =
    identity.role === "viewer"
      ? quiet("A what-if needs an operator's token.")
      : scenarioForm(plant, feed, run, buttons);
  const tools = h(
    "span.quiet",
    "Runs in the twin, from its present state. Nothing is sent to the plant.",
  );
  return { element: panel("What if", [form, notice, output], { tools }), update };
}

function outcome(plant, result, start) {
  const section = longSection(plant, { extremes: "Predicted extremes" });
  const charts = Object.keys(result.values)
    .slice(0, MOST_PLOTS)
    .map((address) => course(plant, result, address));
  const broken = (peak) => peak.margin != null && peak.margin < 0;
  const rows = telling(result.peaks, broken).map((peak) => {
    const unit = plant.unit(peak.address);
    return [
      aspectName(peak.aspect),
      peakPlace(plant, peak),
      quantity(peak.value, unit),
      quantity(peak.limit, unit),
      marginText(plant, peak, broken(peak) && "high"),
    ];
  });
  const element = h(
    "div.outcome",
    h(
      "p.verdict",
      !result.safe && severityIcon({ severity: "high" }),
      h(
        "span",
        h(
          "b",
          result.safe
            ? `This keeps every limit for the ${duration(result.t.at(-1))} simulated.`
            : "This breaks a limit.",
        ),
        ` Predicted from the state at ${moment(result.start)}.`,
      ),
    ),
    h(
      "div.halves",
      h(
        "div.scroll",
        table(["Check", "Where", ">Peak", ">Limit", ">Margin ± 2σ"], rows),
        notes(result.notes),
      ),
      h("div.predicted", section.tools, section.element),
    ),
    h(
      "div.charts",
      charts.map((chart) => chart.element),
    ),
  );
  let size = "";
  function update() {
    if (size !== `${element.clientWidth} ${element.clientHeight}`)
      section.update({ ...start, envelopes: result.envelopes });
    size = `${element.clientWidth} ${element.clientHeight}`;
  }
  return { element, update, close: () => charts.forEach((chart) => chart.close()) };
}

function course(plant, { t, values, std }, address) {
  const chart = new Chart({
    title: plant.label(address),
    unit: plant.unit(address),
    x: "s",
    series: [
      { look: "edge", label: "±2σ" },
      { look: "edge" },
      { look: "estimate", label: "Predicted" },
    ],
    limits: plant.limitsOn(address),
    sync: "what-if",
  });
  const edge = (sign) => values[address].map((value, i) => value + 2 * sign * std[address][i]);
  chart.show([t, edge(1), edge(-1), values[address]]);
  return chart;
}
