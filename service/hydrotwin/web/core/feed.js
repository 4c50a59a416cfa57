// One plant's WebSocket stream: the latest of each topic, and whether it can be believed.

import { apiUrl, token } from "./api.js";
import { setClock } from "./clock.js";

const INTERVAL_S = 0.2;
// The server sends its health at least every two seconds, so longer silence is a dead line.
const SILENCE_S = 6;
const LONGEST_RETRY_S = 5;

const seconds = () => performance.now() / 1000;

/**
 * Dispatches each message under its topic, "change" after any, "interrupted" whenever an attempt
 * fails and "restored" when the stream is back.
 */
export class Feed extends EventTarget {
  state = null;
  profile = null;
  health = null;
  alerts = null;
  lookahead = null;
  lost = false;
  #probes = [];
  #socket = null;
  #heardAt = 0;
  #stateAt = 0;
  #failures = 0;
  #retry;
  #watchdog;

  constructor(plant) {
    super();
    this.plant = plant;
    this.#connect();
    this.#watchdog = setInterval(() => {
      if (this.#socket && seconds() - this.#heardAt > SILENCE_S) this.#fail();
    }, 500);
  }

  /** `connecting`, `lost`, `stale`, `starting`, `uncertain` or `tracking`. */
  get status() {
    if (this.lost) return "lost";
    if (!this.state && !this.health) return "connecting";
    if (!this.state) return this.health.phase === "starting" ? "starting" : "stale";
    const overdue = seconds() - this.#stateAt > SILENCE_S + 1 + 2 * this.plant.period;
    return overdue ? "stale" : this.state.status;
  }

  get reason() {
    return this.state?.reason || this.health?.reason || "";
  }

  /** Whether the values are of the present. */
  get current() {
    return this.status === "tracking" || this.status === "uncertain";
  }

  /** Have these places along pipes in each state too. */
  watch(probes) {
    if (probes.every((address) => this.#probes.includes(address))) return;
    this.#probes = probes;
    if (this.#socket) this.#connect();
  }

  close() {
    clearInterval(this.#watchdog);
    clearTimeout(this.#retry);
    this.#hangUp();
  }

  #connect() {
    this.#hangUp();
    const url = apiUrl(`${this.plant.path}/stream`, { probe: this.#probes, interval: INTERVAL_S });
    url.protocol = url.protocol.replace("http", "ws");
    // A browser cannot set a WebSocket's headers, and a token in the URL would reach logs.
    const protocols = ["hydrotwin", ...(token.get() ? [`bearer.${token.get()}`] : [])];
    this.#socket = new WebSocket(url, protocols);
    this.#socket.onmessage = (message) => this.#take(JSON.parse(message.data));
    this.#socket.onclose = () => this.#fail();
    this.#heardAt = seconds();
  }

  #hangUp() {
    const socket = this.#socket;
    if (!socket) return;
    this.#socket = socket.onmessage = socket.onclose = null;
    if (socket.readyState === WebSocket.CONNECTING) socket.onopen = () => socket.close();
    else socket.close();
  }

  #fail() {
    // A browser opens no second socket to a server while a dead handshake is pending.
    this.#socket.close();
    this.#hangUp();
    this.lost = true;
    const delay = Math.min(LONGEST_RETRY_S, 0.5 * 2 ** this.#failures++);
    // At random moments, or every console would call a restarted server at once.
    this.#retry = setTimeout(() => this.#connect(), delay * (750 + 500 * Math.random()));
    this.#tell("interrupted");
    this.#tell("change");
  }

  #take({ type, data }) {
    this.#heardAt = seconds();
    if (type === "state") this.#stateAt = seconds();
    if (type === "health" && data.phase === "running") setClock(data.t);
    if (["state", "profile", "health", "alerts", "lookahead"].includes(type)) this[type] = data;
    if (this.lost) {
      [this.lost, this.#failures] = [false, 0];
      this.#tell("restored");
    }
    this.#tell(type, data);
    this.#tell("change");
  }

  #tell(type, detail) {
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }
}
