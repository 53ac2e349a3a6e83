// What the user has chosen besides the fields: remedies taken, and tidy changes turned off.

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** Later settings win, key by key. */
export function merged(...all) {
  const keys = new Set(all.flatMap(Object.keys));
  return Object.fromEntries(
    [...keys].map((key) => {
      const values = all.filter((one) => Object.hasOwn(one, key) && one[key] !== undefined).map((one) => one[key]);
      return [key, isObject(values.at(-1)) ? merged(...values.filter(isObject)) : values.at(-1)];
    }),
  );
}

export class Choices {
  /** Settings from buttons, each with its label. */
  remedies = [];
  /** Every change that tidy makes, and the descriptions of those that are turned off. */
  changes = [];
  turnedOff = new Set();

  /** Once one change is off, the others are asked for one by one. */
  settings(tidies) {
    const isWhole = this.turnedOff.size === 0;
    const kept = tidies && !isWhole ? this.changes.filter(({ description }) => !this.turnedOff.has(description)) : [];
    const tidy = tidies ? isWhole : undefined;
    return merged({ tidy }, ...[...kept, ...this.remedies].map(({ settings }) => settings));
  }

  note(report) {
    if (this.turnedOff.size === 0) this.changes = report.changes;
  }
}
