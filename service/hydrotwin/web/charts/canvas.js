// What a chart draws on its canvas besides the series: limits and shaded stretches.

import { quantity, shown } from "../core/format.js";

/** One of the style sheet's. */
export const colour = (name) =>
  getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();

export const font = (size) => `${size}px system-ui, Arial, sans-serif`;

export function drawLimits({ ctx, bbox, valToPos }, limits, unit) {
  const pixel = devicePixelRatio;
  ctx.save();
  ctx.strokeStyle = ctx.fillStyle = colour("text");
  Object.assign(ctx, {
    lineWidth: pixel,
    textAlign: "left",
    textBaseline: "bottom",
    font: font(12 * pixel),
  });
  ctx.setLineDash([7 * pixel, 4 * pixel]);
  for (const { label, value } of limits) {
    const y = valToPos(shown(value, unit), "y", true);
    if (!(y >= bbox.top && y <= bbox.top + bbox.height)) continue;
    const roomAbove = y > bbox.top + 14 * pixel;
    ctx.stroke(new Path2D(`M${bbox.left} ${y}h${bbox.width}`));
    ctx.fillText(
      `${label} ${quantity(value, unit)}`,
      bbox.left + 4 * pixel,
      y + (roomAbove ? -1 : 15) * pixel,
    );
  }
  ctx.restore();
}

/** Events are shaded and named at the top. Doubt is a strip along the bottom. */
export function drawSpans({ ctx, bbox, valToPos }, spans) {
  const pixel = devicePixelRatio;
  const [edge, bottom] = [bbox.left + bbox.width, bbox.top + bbox.height];
  ctx.save();
  Object.assign(ctx, { textAlign: "left", textBaseline: "top", font: font(11 * pixel) });
  const labelled = { true: -Infinity, false: -Infinity };
  for (const { start, end, label = "? Uncertain", doubtful = false } of [...spans].sort(
    (a, b) => a.start - b.start,
  )) {
    const left = Math.max(bbox.left, valToPos(start, "x", true));
    const right = Math.min(edge, valToPos(end, "x", true));
    if (!(right >= left)) continue;
    const top = doubtful ? bottom - 4 * pixel : bbox.top;
    ctx.fillStyle = colour(doubtful ? "medium" : "span");
    ctx.fillRect(left, top, Math.max(2 * pixel, right - left), bottom - top);
    const { width } = ctx.measureText(label);
    // In the middle, clear of the peak that an event starts with.
    const at = Math.min(Math.max(left + 4 * pixel, (left + right - width) / 2), edge - width);
    if (at < labelled[doubtful] || (doubtful && right - left < width)) continue;
    ctx.fillStyle = colour("text-quiet");
    ctx.fillText(label, at, top + (doubtful ? -12 : 2) * pixel);
    labelled[doubtful] = at + width + 6 * pixel;
  }
  ctx.restore();
}
