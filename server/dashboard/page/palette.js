// Colours are the names of style.css's properties, so that they follow light and dark.

const SERIES = Array.from({ length: 8 }, (_, i) => `--series-${i}`);

/** Gives each partition on show a colour, which it keeps for as long as it stays. */
export class Palette {
  /** @type {Map<string, string>} */
  #colors = new Map();

  /** @param {string[]} names */
  show(names) {
    this.#colors = new Map([...this.#colors].filter(([name]) => names.includes(name)));
    const taken = [...this.#colors.values()];
    const free = SERIES.filter((color) => !taken.includes(color));
    for (const name of names) {
      if (!this.#colors.has(name)) this.#colors.set(name, free.shift() ?? "--others");
    }
  }

  /** @param {string} name */
  colorOf(name) {
    return this.#colors.get(name) ?? "--others";
  }
}

/** The colour as #rrggbb, for a canvas. @param {string} color */
export function resolve(color) {
  return getComputedStyle(document.documentElement).getPropertyValue(color).trim();
}
