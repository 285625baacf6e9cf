// The only ways in which the page makes elements. A string always becomes text, never markup.

/** @param {string} selector @param {ParentNode} within */
export function find(selector, within = document) {
  const found = within.querySelector(selector);
  if (!(found instanceof HTMLElement)) throw new Error(`the page has no ${selector}`);
  return found;
}

/** @param {string} tag @param {...(Node | string)} children */
export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {(Node | string)[]} cells */
export function row(cells) {
  return element("tr", ...cells.map((cell) => element("td", cell)));
}

/** A name with its colour in the charts. @param {{name: string, color: string}} named */
export function swatch({ name, color }) {
  const made = element("span", name);
  made.className = "name";
  made.title = name;
  made.style.setProperty("--color", `var(${color})`);
  return made;
}

/** Swaps a section's content for its advice. @param {HTMLElement} section @param {boolean} empty */
export function setEmpty(section, empty) {
  section.classList.toggle("is-empty", empty);
}
