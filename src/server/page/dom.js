// Elements are built from nodes and strings only, so text from a file can never become markup.

export function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child !== null && child !== undefined && child !== false));
  return node;
}

export function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => node.setAttribute(name, value));
  node.append(...children);
  return node;
}

export function table(headings, rows, className = "") {
  const head = element("tr", {}, headings.map((heading) => element("th", { scope: "col" }, heading)));
  const body = rows.map((cells) => element("tr", {}, cells.map((cell) => element("td", {}, cell))));
  const grid = element("table", { className }, element("thead", {}, head), element("tbody", {}, body));
  return element("div", { className: "scroll" }, grid);
}

export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}


export function checkbox(label, checked, onToggle) {
  const box = element("input", { type: "checkbox", checked, onchange: () => onToggle(box.checked) });
  return element("label", { className: "check" }, box, label);
}
