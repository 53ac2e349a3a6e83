// Calls to the service. XMLHttpRequest is used because fetch does not report an upload's progress.

export const session = { token: "" };

/** Resolves with the answer, or rejects with the service's error and its `status`. */
export function call(method, path, { body, onProgress, responseType = "json", signal } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, path);
    request.responseType = responseType;
    if (session.token) request.setRequestHeader("Authorization", `Bearer ${session.token}`);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () => reject({ message: "The service cannot be reached, or a file cannot be read." });
    request.onabort = () => reject({ aborted: true });
    request.onload = () =>
      request.status < 300
        ? resolve(request.response)
        : reject({ message: `The service answered ${request.status}.`, ...request.response, status: request.status });
    signal?.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

export function form(files, configuration) {
  const body = new FormData();
  body.append("configuration", JSON.stringify(configuration));
  files.forEach((file) => body.append("file", file));
  return body;
}

/** A plain link streams to disk, but cannot carry a token. */
export async function download(dataset, format) {
  const path = `datasets/${encodeURIComponent(dataset.id)}/data?format=${format}`;
  const href = session.token ? URL.createObjectURL(await call("GET", path, { responseType: "blob" })) : path;
  Object.assign(document.createElement("a"), { href, download: `${dataset.name}.${format}` }).click();
  if (session.token) setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
