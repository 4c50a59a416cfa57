// The long section as one live drawing, with its legend.

import { h, patch, s } from "../core/dom.js";
import { choice } from "../parts/layout.js";
import { elevation, elevationAxis, elevationRange, surfaceLabels } from "./elevation.js";
import { Labels } from "./labels.js";
import { layOut } from "./layout.js";
import { alertMarks, pipeAt, plumbLine } from "./marks.js";
import { plan } from "./plan.js";

const AXIS_WIDTH = 54;
const [LEFT, RIGHT, TOP] = [AXIS_WIDTH + 46, 46, 30];
const LEAST_HEIGHT = 150;

/**
 * `update` takes what to show: { state, profile, envelopes, alerts, picked }. `pick` is called
 * with the address of whatever is clicked; without it the plan is left out.
 */
export function longSection(plant, { pick, extremes }) {
  const svg = s("svg.section", { role: "group", "aria-label": "Long section" });
  const frame = h("div.section-frame", svg);
  const tools = h("div.tools");
  let [layout, room, scene, picture, pointer, zoomed] = [null, 0, null, null, null, false];

  const locate = (event) => {
    const { left, top } = svg.getBoundingClientRect();
    const onSymbol = event.target.closest("a, [role=button], circle") && !event.target.dataset.plan;
    return scene && !onSymbol ? pipeAt(scene, event.clientX - left, event.clientY - top) : null;
  };
  const point = (at) => {
    pointer = at;
    svg.classList.toggle("pointing", Boolean(at && pick));
    if (scene) patch(svg.lastChild, pointer && plumbLine(scene, pointer, true));
  };
  svg.onpointermove = (event) => point(locate(event));
  svg.onpointerleave = () => point(null);
  svg.onclick = (event) => {
    const at = locate(event);
    if (at) pick?.(plant.pointOn(at.pipe, at.position));
  };

  function arrange() {
    if (room !== frame.clientWidth) {
      room = frame.clientWidth;
      layout = layOut(plant, room - LEFT - RIGHT);
      for (const node of layout.nodes.values()) node.x += LEFT;
    }
    const pitch = layout.lanes > 6 ? 19 : 28;
    const planHeight = pick ? layout.lanes * pitch + 20 : 4;
    frame.style.minHeight = `${TOP + LEAST_HEIGHT + planHeight}px`;
    const [width, height] = [Math.max(room, layout.width + LEFT + RIGHT), frame.clientHeight];
    const box = { left: AXIS_WIDTH, right: width - 4, top: TOP, bottom: height - planHeight };
    const range = elevationRange({ plant, ...picture }, zoomed);
    const y = (level) =>
      box.bottom - ((level - range[0]) / (range[1] - range[0])) * (box.bottom - box.top);
    const laneY = pick && ((lane) => box.bottom + 28 + lane * pitch);
    svg.setAttribute("width", width);
    svg.setAttribute("height", height);
    return { ...picture, plant, layout, box, range, y, laneY, pitch, pick: pick ?? (() => {}) };
  }

  function update(next = picture) {
    picture = next;
    patch(
      tools,
      legend(plant, extremes),
      choice(
        [
          [false, "Whole"],
          [true, "Grade line"],
        ],
        zoomed,
        zoom,
      ),
    );
    if (!frame.clientWidth) return;
    scene = arrange();
    const { box } = scene;
    const labels = new Labels({ ...box, top: 0 });
    const picked = picture.picked && plant.parse(picture.picked);
    const window = { x: 0, y: box.top - 8, width: box.right, height: box.bottom - box.top + 8 };
    patch(
      svg,
      elevationAxis(scene),
      s("svg", { ...window, viewBox: Object.values(window).join(" ") }, elevation(scene)),
      s(
        "g",
        picked?.position != null &&
          plumbLine(scene, { pipe: picked.element, position: picked.position }),
      ),
      s(
        "g.plan",
        pick && [
          s("text.caption", { x: AXIS_WIDTH - 5, y: scene.laneY(0) + 4 }, "Plan"),
          plan(scene),
        ],
      ),
      s("g", surfaceLabels(scene, labels)),
      s("g", alertMarks(scene, labels)),
      s("g", pointer && plumbLine(scene, pointer, true)),
    );
  }

  function zoom(chosen) {
    zoomed = chosen;
    update();
  }

  return { element: frame, tools, update };
}

function legend(plant, extremes) {
  const entry = (text, ...key) => h("li", s("svg.section", { viewBox: "0 0 22 12" }, key), text);
  const line = (look) => s(`path.${look}`, { d: "M0 6H22" });
  return h(
    "ul.legend",
    entry("Grade line", line("grade")),
    entry(
      extremes,
      s("g.envelope", s("path", { d: "M0 1H22V11H0Z" })),
      s("path.extreme", { d: "M0 1H22M0 11H22" }),
    ),
    Object.values(plant.pipes).some((pipe) => pipe.design_head) && entry("Design", line("design")),
    entry("Vapour", line("vapour")),
    entry("Measured", s("g.piezometer", s("circle", { cx: 11, cy: 6, r: 4 }))),
  );
}
