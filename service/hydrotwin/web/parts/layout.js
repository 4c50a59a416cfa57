// Panels, tables and lists of facts.

import { h } from "../core/dom.js";
import { sentence } from "../core/format.js";

/** `tools` stand at the right of the title. */
export const panel = (title, body, { tools, look } = {}) =>
  h(
    "section.panel",
    { class: look, "aria-label": title },
    h("header", h("h2", title), tools),
    body,
  );

/** A heading that starts with ">" marks a column of numbers. A row is cells, or { cells, …attributes }. */
export function table(headings, rows, empty = "None.") {
  if (!rows.length) return quiet(empty);
  const looks = headings.map((heading) => ({ class: heading.startsWith(">") && "number" }));
  const row = (given) => {
    const { cells, ...attributes } = Array.isArray(given) ? { cells: given } : given;
    return h(
      "tr",
      attributes,
      cells.map((cell, i) => h("td", looks[i], cell)),
    );
  };
  return h(
    "table",
    h(
      "thead",
      h(
        "tr",
        headings.map((heading, i) => h("th", looks[i], heading.replace(/^>/, ""))),
      ),
    ),
    h("tbody", rows.map(row)),
  );
}

/** Pairs of name and value; a false entry is left out. */
export const facts = (pairs) =>
  h(
    "dl",
    pairs.filter(Boolean).map(([name, value]) => [h("dt", name), h("dd", value)]),
  );

export const quiet = (text) => h("p.quiet", text);

export const problem = (text) => text && h("p.problem", `✕ ${sentence(text)}`);

export const notes = (sentences) =>
  sentences.length > 0 &&
  h(
    "ul.notes",
    sentences.map((text) => h("li", sentence(text))),
  );

/** A row of buttons of which one is pressed. `choices` are pairs of value and label. */
export const choice = (choices, chosen, choose) =>
  h(
    "span.joined",
    choices.map(([value, label]) =>
      h(
        "button",
        { type: "button", "aria-pressed": String(value === chosen), onclick: () => choose(value) },
        label,
      ),
    ),
  );

export const options = (choices, chosen) =>
  choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label));

/** Attributes that make a part of a drawing or a table work as a button. */
export const pressable = (label, press) => ({
  role: "button",
  tabindex: 0,
  "aria-label": label,
  onclick: press,
  onkeydown(event) {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    press(event);
  },
});
