// Every plant on one line, with those that need attention on top.

import { get } from "../core/api.js";
import { now } from "../core/clock.js";
import { h, patch } from "../core/dom.js";
import { capital, duration, moment, quantity, sentence } from "../core/format.js";
import { Poll } from "../core/poll.js";
import { link } from "../core/route.js";
import { SEVERITIES, severityIcon } from "../parts/alerts.js";
import { panel, table } from "../parts/layout.js";
import { chip, statusChip } from "../parts/status.js";

const SILENCE_S = 7;

export function fleetView({ redraw, signal }) {
  let heardAt = now();
  const fleet = new Poll(
    () => get("plants"),
    2,
    ({ problem }) => {
      if (!problem) heardAt = now();
      redraw();
    },
  );
  signal.addEventListener("abort", () => fleet.stop());
  const [notice, body, tools] = [h("div", { role: "alert" }), h("div.scroll"), h("div.tools")];

  function update() {
    const lost = Boolean(fleet.problem) || now() - heardAt > SILENCE_S;
    const plants = [...(fleet.data ?? [])].sort((a, b) => urgency(a) - urgency(b));
    const known = plants.filter((plant) => plant.power != null);
    const total = quantity(
      known.reduce((sum, plant) => sum + plant.power, 0),
      "W",
    );
    patch(
      notice,
      lost &&
        h(
          "div.banner.lost",
          h("b", "✕ Connection lost"),
          h("span", `This list is frozen at ${moment(heardAt)}. Reconnecting…`),
        ),
    );
    patch(
      tools,
      !lost &&
        known.length > 0 &&
        h("span", h("b", total), ` from ${known.length} of ${plants.length} plants`),
    );
    patch(
      body,
      fleet.data &&
        h(
          "div",
          { class: lost && "old" },
          table(
            [
              "Plant",
              "Status",
              ">Power",
              "Active alerts",
              ">Unacknowledged",
              "Links",
              ">Estimate's age",
            ],
            plants.map((plant) => row(plant, lost)),
            "This token opens no plant.",
          ),
        ),
    );
  }

  return {
    element: h("div.column", notice, panel("Fleet", body, { tools, look: "fleet" })),
    update,
  };
}

function urgency({ severity, status }) {
  if (status === "stale") return 0.5;
  return severity ? SEVERITIES.indexOf(severity) : status === "tracking" ? 9 : 8;
}

function row(plant, lost) {
  const { status, severity, alerts, links, links_up } = plant;
  const linked = `${links_up} of ${links} up`;
  return {
    "data-key": plant.id,
    cells: [
      h("a", { href: link(plant, "overview") }, h("b", plant.name)),
      [statusChip(lost ? "lost" : status), " ", sentence(plant.reason)],
      quantity(plant.power, "W"),
      severity
        ? h(
            "a.count",
            { href: link(plant, "alerts") },
            severityIcon({ severity }),
            `${alerts}, worst: ${severity}`,
          )
        : capital(alerts == null ? "not known" : "none"),
      String(plant.unacknowledged ?? "–"),
      links_up < links ? chip("invalid", `✕ ${linked}`) : linked,
      plant.t == null ? "–" : duration(Math.max(0, now() - plant.t)),
    ],
  };
}
