// One alert: its evidence, what an operator can do about it, and who did what.

import { get } from "../core/api.js";
import { now } from "../core/clock.js";
import { h, patch } from "../core/dom.js";
import { capital, moment } from "../core/format.js";
import { Poll } from "../core/poll.js";
import { Trends } from "../charts/trends.js";
import { actOn, alertState, alertTitle, severityIcon } from "./alerts.js";
import { evidence, evidenceAddresses } from "./evidence.js";
import { options, problem, quiet, table } from "./layout.js";

const SHELVES = [
  [900, "15 min"],
  [3600, "1 h"],
  [28_800, "8 h"],
  [86_400, "1 day"],
  [604_800, "7 days"],
];

export function alertDetail(context, first) {
  const { plant, feed, identity, redraw, signal } = context;
  const trail = new Map();
  const record = (change) => change.alert.id === first.id && trail.set(change.sequence, change);
  const audit = new Poll(
    () => get(`${plant.path}/audit`, { alert: first.id }),
    30,
    ({ data }) => {
      data?.forEach(record);
      redraw();
    },
    () => feed.lost,
  );
  feed.addEventListener("alert", ({ detail }) => record(detail), { signal });
  signal.addEventListener("abort", () => audit.stop());

  const recent = now() - first.raised_at < 420;
  const addresses = evidenceAddresses(plant, first);
  const trends =
    addresses.length > 0 &&
    new Trends(context, addresses, { end: recent ? null : first.raised_at + 180 });
  if (trends) trends.marks = [{ start: first.raised_at, end: first.raised_at, label: "Raised" }];
  const [head, actions, body, tools, changes] = [
    h("div"),
    h("div"),
    h("div"),
    h("div.tools"),
    h("div"),
  ];
  let [busy, refusal] = [false, ""];

  async function act(action, form) {
    const body = {
      note: form.note.value.trim() || null,
      ...(action === "shelve" && { duration: Number(form.duration.value) }),
    };
    [busy, refusal] = [true, ""];
    try {
      await actOn(plant, first, action, body);
      form.note.value = "";
    } catch (error) {
      refusal = `not done: ${error.message}`;
    }
    busy = false;
    redraw();
  }

  function form(alert) {
    if (identity.role === "viewer")
      return quiet("Acknowledging and shelving need an operator's token.");
    const button = (action, disabled, look) =>
      h(
        "button",
        {
          type: "button",
          class: look,
          disabled: disabled || busy || feed.lost,
          onclick: (event) => act(action, event.target.form),
        },
        capital(action),
      );
    return h(
      "form.row",
      { onsubmit: (event) => event.preventDefault() },
      h("label.grow", "Note", h("input", { name: "note", maxlength: 1000, autocomplete: "off" })),
      button("acknowledge", alert.acknowledged_at != null, "primary"),
      alert.shelved_until != null
        ? button("unshelve")
        : h(
            "span.joined",
            button("shelve"),
            h("select", { name: "duration", "aria-label": "Shelve for" }, options(SHELVES, 3600)),
          ),
    );
  }

  function update(listed, isOpen) {
    const history = [...trail.values()].sort((a, b) => b.sequence - a.sequence);
    const alert = listed ?? history[0]?.alert ?? first;
    const repeats = alert.repeats > 0 && ` · repeated ${alert.repeats} ×`;
    patch(
      head,
      h("h2", severityIcon(alert), alertTitle(alert)),
      h(
        "p.quiet",
        `${capital(alert.severity)} priority · raised ${moment(alert.raised_at)} · `,
        h("b", alertState(alert)),
        repeats,
      ),
      h("p.message", alert.message),
    );
    patch(actions, isOpen && form(alert), problem(refusal));
    patch(body, evidence(plant, alert));
    patch(
      changes,
      problem(audit.problem),
      table(
        ["Time", "Change", "By", "Note"],
        history.map(({ t, change, by, note }) => [
          moment(t),
          capital(change),
          by ?? "the twin",
          note,
        ]),
        "Not stored yet.",
      ),
    );
    if (!trends) return;
    patch(tools, trends.controls(true));
    trends.update();
  }

  return {
    elements: [
      head,
      actions,
      h(
        "header",
        { hidden: !trends && !Object.keys(first.details).length },
        h("h3", "Evidence"),
        tools,
      ),
      body,
      trends?.element || "",
      h("h3", "Audit trail"),
      changes,
    ],
    update,
  };
}
