// Views describe the screen with `h`, and `render` changes the document to match. Elements that stay keep their focus.
// Text only ever becomes text nodes and attributes, so nothing in a file can become markup.

const SVG_TAGS = new Set(["svg", "rect", "title"]);
/** Compared with the element itself, as the user changes them. */
const LIVE_PROPERTIES = ["value", "checked"];
/** For this module, and not for the document. */
const INSTRUCTIONS = ["key", "onAppear"];

/** The description that each node was last given. */
const descriptions = new WeakMap();

/**
 * Describes an element. Children may be nested lists, and those that are false, null or undefined are left out.
 * An element is known again by its `key` or `id`, or else by its place. `onAppear` is called once it is in the document.
 */
export function h(tag, properties, ...children) {
  return { tag, properties, children: flattened(children, "") };
}

function flattened(child, place) {
  if (Array.isArray(child)) return child.flatMap((inner, index) => flattened(inner, `${place}.${index}`));
  if (child === false || child === null || child === undefined) return [];
  if (typeof child !== "object") return [{ text: String(child), identity: place }];
  return [{ ...child, identity: `${child.tag} ${child.properties.key ?? child.properties.id ?? place}` }];
}

export function render(root, children) {
  const focusPath = ancestorsOf(document.activeElement);
  const appeared = [];
  updateChildren(root, flattened(children, ""), appeared);
  restoreFocus(focusPath);
  appeared.forEach((call) => call());
}

function updateChildren(parent, children, appeared) {
  const unused = new Map([...parent.childNodes].map((node) => [descriptions.get(node).identity, node]));
  const nodes = children.map((child) => {
    const node = unused.get(child.identity) ?? created(child, appeared);
    unused.delete(child.identity);
    update(node, child, appeared);
    return node;
  });
  // Moving an element would take its focus, so those that go are removed first.
  const kept = new Set(nodes);
  [...parent.childNodes].filter((node) => !kept.has(node)).forEach((node) => node.remove());
  nodes.forEach((node, index) => {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  });
}

function created({ tag, properties }, appeared) {
  if (!tag) return document.createTextNode("");
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  if (properties.onAppear) appeared.push(() => properties.onAppear(node));
  return node;
}

function update(node, description, appeared) {
  const before = descriptions.get(node)?.properties ?? {};
  descriptions.set(node, description);
  if (!description.tag) {
    if (node.data !== description.text) node.data = description.text;
    return;
  }
  const { properties } = description;
  for (const name of Object.keys({ ...before, ...properties })) {
    const isLive = LIVE_PROPERTIES.includes(name) && isControl(node);
    if (properties[name] !== before[name] && !isLive && !INSTRUCTIONS.includes(name))
      setProperty(node, name, properties[name]);
  }
  updateChildren(node, description.children, appeared);
  for (const name of LIVE_PROPERTIES) {
    if (name in properties && isControl(node) && node[name] !== properties[name]) node[name] = properties[name];
  }
}

function isControl(node) {
  return node instanceof HTMLInputElement || node instanceof HTMLSelectElement;
}

function setProperty(node, name, value) {
  if (name.startsWith("on")) node[name] = value;
  else if (value === false || value === null || value === undefined) node.removeAttribute(name);
  else node.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
}

function ancestorsOf(node) {
  return node && node !== document.body ? [node, ...ancestorsOf(node.parentElement)] : [];
}

/** If the focused element has gone, the nearest heading that is left takes over. */
function restoreFocus([focused, ...ancestors]) {
  if (!focused || focused === document.activeElement) return;
  const headings = ancestors.filter((node) => node.isConnected).map((node) => node.querySelector("[tabindex='-1']"));
  (focused.isConnected ? focused : headings.find(Boolean))?.focus({ preventScroll: true });
}
