// Starts the requests that the state wants, and stops those that it no longer does.

import { CALLS } from "./api.js";
import { pending } from "./requests.js";

export class Runner {
  /** By the request's name: its key, and what stops it. */
  #running = new Map();
  #send;

  constructor(send) {
    this.#send = send;
  }

  follow(state) {
    const requests = pending(state);
    for (const [name, { key, controller }] of this.#running) {
      if (requests[name]?.key === key) continue;
      this.#running.delete(name);
      controller.abort();
    }
    for (const [name, request] of Object.entries(requests)) {
      if (!this.#running.has(name)) this.#run(name, request, state.token.value);
    }
  }

  async #run(name, request, token) {
    const { key } = request;
    const controller = new AbortController();
    this.#running.set(name, { key, controller });
    const onProgress = request.files && ((share) => this.#send("progressed", { key, share }));
    const result = await CALLS[request.kind](request, { token, signal: controller.signal, onProgress }).then(
      (answer) => ({ answer }),
      (error) => ({ error: { message: error.message, ...error } }),
    );
    if (controller.signal.aborted) return;
    this.#running.delete(name);
    this.#send("answered", { name, key, ...result });
  }
}
