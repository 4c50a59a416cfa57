// The demo's buttons. They act on the simulated plant, and the twin is not told.

import { get, post } from "../core/api.js";
import { h } from "../core/dom.js";
import { duration, sentence } from "../core/format.js";
import { Poll } from "../core/poll.js";

const ACTIONS = {
  load: "Change load",
  trip: "Trip",
  burst: "Burst",
  rockfall: "Drop rock in",
  drift: "Drift",
  repair: "Repair all",
};
const FAULTS = ["burst", "rockfall", "drift"];
// A fault is found against the healthy plant, which the twin must have seen first.
const LEARNING_S = 30;
const UNTARGETED = ["load", "repair"];

export function demoBar({ plant, feed, identity, redraw }) {
  const path = `${plant.path}/demo`;
  const demo = new Poll(
    () => get(path),
    10,
    redraw,
    () => feed.lost,
  );
  const chosen = {};
  let outcome = "";
  const learning = () => LEARNING_S - (feed.health?.frames ?? 0) * plant.period;

  async function act(action) {
    const target = UNTARGETED.includes(action)
      ? null
      : (chosen[action] ?? demo.data.targets[action][0]);
    try {
      demo.data = await post(path, { action, target });
      outcome = demo.data.done;
    } catch (error) {
      outcome = error.message;
    }
    redraw();
  }

  function control([action, label]) {
    const targets = demo.data.targets[action] ?? [];
    const early = FAULTS.includes(action) && learning() > 0;
    const disabled = early || feed.lost || identity.role === "viewer";
    const button = h("button", { onclick: () => act(action), disabled }, label);
    if (UNTARGETED.includes(action)) return button;
    const onchange = (event) => (chosen[action] = event.target.value);
    const options = targets.map((target) => h("option", { value: target }, target));
    return (
      targets.length > 0 &&
      h(
        "span.joined",
        button,
        h("select", { onchange, "aria-label": `Target of ${action}` }, options),
      )
    );
  }

  function render() {
    if (!demo.data) return null;
    const { faults } = demo.data;
    const wrong = faults.length > 0 && `Wrong now: ${faults.join("; ")}.`;
    const hint =
      feed.health && learning() > 0
        ? `Faults open in ${duration(learning())}, once the twin knows the healthy plant.`
        : "Break something. The twin is not told.";
    return h(
      "div.demo",
      { "data-key": plant.id },
      h("b", "Simulated plant"),
      Object.entries(ACTIONS).map(control),
      h(
        "span.outcome",
        { role: "status" },
        [!faults.includes(outcome) && sentence(outcome), wrong].filter(Boolean).join(" ") || hint,
      ),
    );
  }

  return { render, close: () => demo.stop() };
}
