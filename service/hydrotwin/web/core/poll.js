// A REST answer that is kept fresh while a view shows it.

import { ApiError } from "./api.js";

export class Poll {
  data = null;
  /** Why the last attempt failed; `data` is then the answer before it. */
  problem = "";
  #round = 0;
  #timer;

  /** Calls `load` now and then every so many `seconds`, unless `paused()`. */
  constructor(load, seconds, changed, paused = () => false) {
    Object.assign(this, { load, seconds, changed, paused });
    this.refresh();
  }

  /** Ask again now. The answer to an earlier question is dropped. */
  async refresh() {
    const round = this.stop();
    let delay = 1;
    if (!this.paused()) {
      const outcome = await this.load().then((data) => ({ data, problem: "" }), failure);
      if (round !== this.#round) return;
      Object.assign(this, outcome);
      delay = this.problem ? Math.min(this.seconds, 5) : this.seconds;
      this.changed(this);
    }
    this.#timer = setTimeout(() => this.refresh(), delay * 1000);
  }

  stop() {
    clearTimeout(this.#timer);
    return ++this.#round;
  }
}

function failure(error) {
  if (!(error instanceof ApiError)) reportError(error);
  return { problem: error.message };
}
