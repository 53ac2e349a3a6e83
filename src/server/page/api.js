// Calls to the service. XMLHttpRequest is used because fetch does not report an upload's progress.

const LARGEST_PAGE = 1000;

/** Resolves with the finished request, or rejects with the service's error and its `status`. */
function exchange(method, path, { token, body, onProgress, responseType = "text", signal }) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, path);
    request.responseType = responseType;
    if (/[^ -~]/.test(token)) return reject({ message: "A token has only ASCII characters.", status: 401 });
    if (token) request.setRequestHeader("Authorization", `Bearer ${token}`);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () =>
      reject({ message: "The service cannot be reached, or a file has changed since it was chosen." });
    request.onload = async () => (request.status < 300 ? resolve(request) : reject(await errorOf(request)));
    signal?.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

/** A proxy in front of the service may answer with something other than JSON. */
async function errorOf({ response, status }) {
  const body = await new Response(response).json().catch(() => ({}));
  return { message: `The service answered ${status}.`, ...body, status };
}

async function json(method, path, options) {
  return JSON.parse((await exchange(method, path, options)).response);
}

function form(files, configuration) {
  const body = new FormData();
  body.append("configuration", JSON.stringify(configuration));
  files.forEach((file) => body.append("file", file));
  return body;
}

/** Numbers keep their digits, where the browser can: a long id is no float. */
function parsedRow(line) {
  return JSON.parse(line, (_, value, context) =>
    typeof value === "number" && context ? JSON.rawJSON(context.source) : value,
  );
}

/** What each `kind` of request in requests.js does. */
export const CALLS = {
  json: ({ method = "GET", path }, options) => json(method, path, options),

  files: ({ method, path, configuration, files }, options) =>
    json(method, path, { ...options, body: form(files, configuration) }),

  async list({ path, count }, options) {
    const items = [];
    // One more than is wanted tells whether there are more.
    while (items.length <= count) {
      const limit = Math.min(LARGEST_PAGE, count + 1 - items.length);
      const page = await json("GET", `${path}?offset=${items.length}&limit=${limit}`, options);
      items.push(...page);
      if (page.length < limit) break;
    }
    return { items: items.slice(0, count), hasMore: items.length > count };
  },

  async rows({ path }, options) {
    const { response } = await exchange("GET", path, options);
    return response.split("\n").filter(Boolean).map(parsedRow);
  },

  /** A plain link streams to disk, but cannot carry a token. */
  async download({ path }, options) {
    const link = Object.assign(document.createElement("a"), { href: path, download: "" });
    if (options.token) {
      const request = await exchange("GET", path, { ...options, responseType: "blob" });
      link.href = URL.createObjectURL(request.response);
      link.download = decodeURIComponent(request.getResponseHeader("Content-Disposition").split("UTF-8''").at(-1));
      setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
    }
    link.click();
    return {};
  },
};
