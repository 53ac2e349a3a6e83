// Settings as the service takes them: nested objects, with some under `columns` or `files`.

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Later settings win, key by key. */
export function merged(...all) {
  const keys = new Set(all.flatMap(Object.keys));
  const entries = [...keys].flatMap((key) => {
    const values = all.filter((one) => Object.hasOwn(one, key) && one[key] !== undefined).map((one) => one[key]);
    if (values.length === 0) return [];
    return [[key, isObject(values.at(-1)) ? merged(...values.filter(isObject)) : values.at(-1)]];
  });
  return Object.fromEntries(entries);
}

/** Each single setting, with the column and the file that it is for. */
export function singleSettings(settings, scope = {}) {
  return Object.entries(settings).flatMap(([key, value]) => {
    if (key !== "columns" && key !== "files") return [{ ...scope, key, value }];
    const part = key === "columns" ? "column" : "file";
    return Object.entries(value).flatMap(([name, inner]) => singleSettings(inner, { ...scope, [part]: name }));
  });
}

/** Whether both set one thing, so that the later would hide the earlier. */
export function overlap(one, other) {
  const isSame = (a) => (b) => a.key === b.key && a.column === b.column && a.file === b.file;
  return singleSettings(one).some((setting) => singleSettings(other).some(isSame(setting)));
}

/** The same text for settings that pick the same table. The one that the service picks by itself is `null`. */
export function tableId(settings) {
  return settings ? JSON.stringify([settings.sheet ?? "", String(settings.table ?? settings.records ?? "")]) : "";
}
