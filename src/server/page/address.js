// The addresses of the page's views. They follow a `#`, so the page works behind a proxy with any prefix.

export const HOME = "#/";

export function addressOf(dataset, version) {
  return `#/datasets/${dataset}` + (version ? `/versions/${version}` : "");
}

/** Any other address is the first view. Ids become parts of request paths, so they may hold no dot or slash. */
export function routeOf(address) {
  const [, dataset = null, version = null] = address.match(/^#\/datasets\/([\w-]+)(?:\/versions\/(\d+))?\/?$/) ?? [];
  return { dataset, version };
}
