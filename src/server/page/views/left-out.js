// The parts of the files that are not in the table, and why.

import { h } from "../dom.js";
import { counted } from "../words.js";
import { buttonRow, card, remedyButton, table } from "./parts.js";

const SHOWN_AT_ONCE = 5;
/** A report may list thousands. */
const MOST_SHOWN = 200;

const REASONS = {
  title: "It stands above the table",
  units: "It gives the units of the columns",
  comment: "It is a comment",
  repeatedHeader: "It repeats the names of the columns",
  frame: "It only draws or describes the table",
  footer: "It stands below the table, and is no row of it",
  cell: "It lies far from the table",
  list: "It is a list beside the one that is read",
  member: "It stands beside the rows, and is not one of them",
  sheet: "Another sheet is read",
  table: "Another table is read",
  file: "It is not read as a table",
};

/** These are read in place of the table. Any other part joins it. */
const RIVALS = ["list", "sheet", "table", "file"];

/** Without `send`, as for a stored version, nothing can be brought in. */
export function leftOut(report, send) {
  const parts = report.leftOut ?? [];
  if (parts.length === 0) return false;
  const namesFiles = report.inputs.length > 1;
  const row = ({ file, place, kind, text, settings, count }) => ({
    cells: [
      (namesFiles && file !== place ? `${file}, ${place}` : place) + (count > 1 ? ` and ${count - 1} more` : ""),
      h("code", {}, text),
      [
        REASONS[kind],
        send &&
          settings &&
          buttonRow(remedyButton(settings, send, RIVALS.includes(kind) ? undefined : "Read it as data")),
      ],
    ],
  });
  const list = (label, some) => table(label, ["Where", "What", "Why"], some.map(row), "stacked");
  const rest = parts.slice(SHOWN_AT_ONCE, MOST_SHOWN);
  const unlisted =
    parts.length > MOST_SHOWN && h("p", { class: "soft" }, `The report lists ${parts.length - MOST_SHOWN} more.`);
  const total = parts.reduce((sum, part) => sum + part.count, 0);
  return card(
    "left-out",
    `Left out: ${counted(total, "part")}`,
    list("What was left out", parts.slice(0, SHOWN_AT_ONCE)),
    rest.length > 0 &&
      h("details", {}, h("summary", {}, `${rest.length} more`), list("What else was left out", rest), unlisted),
  );
}
