// Places a drawing's labels so that none covers another, a symbol or the edge.

import { s } from "../core/dom.js";

const LINE = 14;
const ruler = document.createElement("canvas").getContext("2d");

/** Digits count alike, so that a label does not jump as its value changes. */
export function textWidth(text) {
  ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
  return ruler.measureText(text.replace(/\d/g, "0")).width;
}

export function shortened(text, room) {
  let kept = text.length;
  const cut = () => (kept < text.length ? `${text.slice(0, kept)}…` : text);
  while (kept > 1 && textWidth(cut()) > room) kept--;
  return cut();
}

export class Labels {
  #taken = [];

  constructor(bounds) {
    this.bounds = bounds;
  }

  reserve(left, top, right, bottom) {
    this.#taken.push({ left, top, right, bottom });
  }

  /**
   * At the first free of `spots`, each [x, y, anchor] of the first line's base. Where none is
   * free it is left out, unless it is `needed`.
   */
  place(lines, spots, { look, needed = false } = {}) {
    const width = Math.max(...lines.map(textWidth)) + 6;
    const boxes = spots.map(([x, y, anchor]) => {
      const wanted = x - width * { start: 0, middle: 0.5, end: 1 }[anchor];
      const left = Math.max(this.bounds.left, Math.min(this.bounds.right - width, wanted));
      return {
        left,
        right: left + width,
        top: y - LINE + 3,
        bottom: y + LINE * (lines.length - 1) + 2,
        y,
      };
    });
    const box = boxes.find((other) => this.#isFree(other)) ?? (needed && boxes[0]);
    if (!box) return null;
    this.#taken.push(box);
    const x = box.left + width / 2;
    return s(
      "g.label",
      { class: look },
      lines.map((line, i) =>
        s("text", { x, y: box.y + LINE * i, class: i > 0 && "value live" }, line),
      ),
    );
  }

  #isFree(box) {
    const covers = (other) =>
      box.left < other.right &&
      other.left < box.right &&
      box.top < other.bottom &&
      other.top < box.bottom;
    return (
      box.top >= this.bounds.top && box.bottom <= this.bounds.bottom && !this.#taken.some(covers)
    );
  }
}
