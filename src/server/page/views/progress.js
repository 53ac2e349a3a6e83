// How much of the files a request has sent.

import { h } from "../dom.js";
import { pending } from "../requests.js";

/** Nothing unless the request of this name is under way. */
export function progressBar(state, name) {
  const request = pending(state)[name];
  if (!request) return false;
  const share = state.progress.key === request.key ? state.progress.share : 0;
  // Once all is sent, the bar has no value: the service is at work.
  return h("progress", { max: 1, value: share < 1 && String(share), "aria-label": "Progress" });
}
