// The margins after a trip, renewed as the plant runs, above the operator's own what-if.

import { h, patch } from "../core/dom.js";
import { capital, duration, moment, quantity } from "../core/format.js";
import { notes, panel, quiet, table } from "../parts/layout.js";
import {
  aspectName,
  headroom,
  inFixedOrder,
  isOld,
  marginText,
  peakPlace,
  telling,
  tripVerdict,
} from "../parts/margins.js";
import { whatIf } from "../parts/what_if.js";

export function lookAheadView(context) {
  const { plant, feed, redraw } = context;
  const [body, tools] = [h("div.scroll"), h("div.tools")];
  const trial = whatIf(context);
  let all = false;

  function row({ aspect, now, worst, severity }) {
    const unit = plant.unit(worst.address);
    return [
      aspectName(aspect),
      peakPlace(plant, worst),
      quantity(now.value, unit),
      quantity(worst.value, unit),
      quantity(worst.limit, unit),
      marginText(plant, worst, severity),
      headroom(worst, severity),
      `${capital(worst.case)}, ${worst.delay < 0.5 ? "now" : `in ${duration(worst.delay)}`}`,
    ];
  }

  function toggle() {
    all = !all;
    redraw();
  }

  function update() {
    const ahead = feed.lookahead;
    const margins = ahead?.margins ?? [];
    const shown = all ? inFixedOrder(margins) : telling(margins, (margin) => margin.severity);
    const headings = [
      "Check",
      "Where",
      ">Trip now",
      ">Worst moment",
      ">Limit",
      ">Margin ± 2σ",
      "Headroom used",
      "Worst event",
    ];
    patch(
      tools,
      ahead && h("span.quiet", `From the state at ${moment(ahead.t)}`),
      (all || margins.length > shown.length) &&
        h(
          "button",
          { onclick: toggle, "aria-pressed": String(all) },
          `All ${margins.length} checks`,
        ),
    );
    patch(
      body,
      tripVerdict(feed),
      ahead?.obstacle && !isOld(feed) && obstacle(plant, ahead.obstacle),
      margins.length > 0 &&
        h("div", { class: isOld(feed) && "old" }, table(headings, shown.map(row))),
      ahead?.available &&
        h(
          "details",
          h("summary", "What was tried and assumed"),
          notes([...ahead.cases, ...ahead.notes]),
        ),
    );
    trial.update();
  }

  return {
    element: h(
      "div.column",
      panel("If it tripped now", body, { tools, look: "trip framed" }),
      trial.element,
    ),
    update,
  };
}

function obstacle(plant, peak) {
  const [value, limit] = [peak.value, peak.limit].map((figure) =>
    quantity(figure, plant.unit(peak.address)),
  );
  return quiet(
    `Why not now: ${peak.case} would take ${plant.label(peak.address)} to ${value}, against a limit of ${limit}.`,
  );
}
