// Signs in, follows the route, and redraws the open view as the plant's stream brings news.

import { get, token } from "./core/api.js";
import { setClock } from "./core/clock.js";
import { h, patch } from "./core/dom.js";
import { Feed } from "./core/feed.js";
import { sentence } from "./core/format.js";
import { Plant } from "./core/plant.js";
import { FLEET, readRoute } from "./core/route.js";
import { banner } from "./shell/banner.js";
import { demoBar } from "./shell/demo.js";
import { header, pageTitle } from "./shell/header.js";
import { signIn } from "./shell/sign_in.js";
import { alertsView } from "./views/alerts.js";
import { conditionView } from "./views/condition.js";
import { fleetView } from "./views/fleet.js";
import { healthView } from "./views/health.js";
import { lookAheadView } from "./views/lookahead.js";
import { overviewView } from "./views/overview.js";
import { trendsView } from "./views/trends.js";

// A view takes the context and gives { element, update }. Its `signal` aborts when it closes.
const VIEWS = {
  overview: { title: "Overview", open: overviewView },
  trends: { title: "Trends", open: trendsView },
  alerts: { title: "Alerts", open: alertsView },
  lookahead: { title: "Look-ahead", open: lookAheadView },
  condition: { title: "Condition", open: conditionView },
  health: { title: "Health", open: healthView },
};
const REDRAW_MS = 250;
const RETRY_MS = 3000;

const slot = (id) => document.getElementById(id);
const page = { identity: null, plants: [], plant: null, feed: null, name: "", redraw };
let view = null;
let demo = null;
let closing = new AbortController();
let redrawDue = false;

async function navigate() {
  closing.abort();
  const { signal } = (closing = new AbortController());
  try {
    const { plant: wanted, view: name, options } = readRoute();
    if (!page.identity) await identify();
    const only = page.plants.length === 1 && location.hash !== FLEET ? page.plants[0].id : "";
    const id = wanted || only;
    const plant = id === page.plant?.id ? page.plant : id && (await describe(id));
    if (signal.aborted) return;
    follow(plant || null);
    page.name = !plant ? "fleet" : Object.hasOwn(VIEWS, name) ? name : "overview";
    show((plant ? VIEWS[page.name].open : fleetView)({ ...page, options, signal }));
  } catch (error) {
    if (error.status === undefined) throw error;
    if (!signal.aborted) showProblem(error, signal);
  }
}

async function identify() {
  const [identity, plants] = [await get("me"), await get("plants")];
  setClock(identity.t);
  Object.assign(page, { identity, plants });
}

const describe = async (id) => new Plant(await get(`plants/${encodeURIComponent(id)}`));

function follow(plant) {
  if (plant === page.plant) return;
  page.feed?.close();
  demo?.close();
  Object.assign(page, { plant, feed: plant && new Feed(plant) });
  demo = plant && page.identity.demo ? demoBar({ ...page }) : null;
  page.feed?.addEventListener("change", redraw);
  page.feed?.addEventListener("interrupted", recheck);
  page.feed?.addEventListener("restored", recheck);
}

/** A refused WebSocket does not say why: the token or the plant file may have changed. */
async function recheck() {
  const { plant } = page;
  const latest = await describe(plant.id).catch((error) => error);
  const changed =
    latest instanceof Plant
      ? JSON.stringify(latest.description) !== JSON.stringify(plant.description)
      : [403, 404].includes(latest.status);
  if (changed && plant === page.plant) restart();
}

function restart() {
  follow(null);
  page.identity = null;
  navigate();
}

function signOut() {
  token.forget();
  restart();
}

function showProblem(error, signal) {
  follow(null);
  page.name = "";
  if (error.status === 401) return show(signIn(token.get() && error.message, restart));
  const passing = ![403, 404, 422].includes(error.status);
  const next = passing ? "Trying again…" : h("a", { href: FLEET }, "Show all plants");
  show({ element: h("div.panel.dialog", h("h2", sentence(error.message)), h("p", next)) });
  if (passing) setTimeout(() => signal.aborted || navigate(), RETRY_MS);
}

function show(next) {
  view = next;
  slot("view").replaceChildren(view.element);
  slot("view").scrollTop = 0;
  slot("view").querySelector("[autofocus]")?.focus();
  draw();
}

function redraw() {
  if (redrawDue) return;
  redrawDue = true;
  setTimeout(draw, REDRAW_MS);
}

function draw() {
  redrawDue = false;
  document.title = pageTitle(page);
  document.body.dataset.status = page.feed?.status ?? "";
  patch(slot("header"), header(page, VIEWS, signOut));
  patch(slot("banner"), page.feed && banner(page.feed));
  patch(slot("demo"), demo?.render());
  if (!document.hidden) view?.update?.();
}

window.addEventListener("hashchange", navigate);
window.addEventListener("resize", redraw);
window.addEventListener("unauthorised", () => page.identity && restart());
setInterval(redraw, 1000);
navigate();
