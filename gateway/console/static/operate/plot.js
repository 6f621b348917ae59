// A small line plot of the last two minutes, with each series' newest value as its key.

import { box, label, painter, roundValues } from "../parts/canvas.js";
import { element } from "../dom.js";

const SECONDS = 120;
const GAP_SECONDS = 10;
const TONES = ["accent", "warn", "buy", "sell"];

const short = (value) => value.toLocaleString("en", { notation: "compact", maximumSignificantDigits: 3 });

export class Plot {
  #samples = [];

  constructor(panel) {
    const canvas = element("canvas", { role: "img", ariaLabel: panel.querySelector("h2").textContent });
    this.keys = element("div", "keys");
    panel.firstElementChild.append(this.keys);
    panel.append(element("div", "canvas", canvas));
    this.repaint = painter(canvas, (...surface) => this.#paint(...surface));
  }

  // `values` has a number, or null for none, by each series' name.
  add(time, values) {
    this.#samples = [...this.#samples.filter((each) => each.time > time - SECONDS && each.time < time), { time, values }];
    const keys = Object.entries(values).map(([name, value], index) => {
      const key = element("span", "", `${name} `, element("b", "", value === null ? "–" : short(value)));
      key.style.color = `var(--${TONES[index % TONES.length]})`;
      return key;
    });
    this.keys.replaceChildren(...keys);
    this.repaint();
  }

  #paint(pen, width, height, colours) {
    const newest = this.#samples.at(-1);
    if (!newest) return label(pen, colours.faint, "Measuring…", width / 2, height / 2, "center");
    const [left, right, top, bottom] = [40, width - 12, 12, height - 22];
    const high = Math.max(1, ...this.#samples.flatMap((each) => Object.values(each.values))) * 1.1;
    const span = Math.min(Math.max(Math.ceil(newest.time - this.#samples[0].time), 10), SECONDS);
    const x = (time) => right - ((newest.time - time) / span) * (right - left);
    const y = (value) => bottom - (value / high) * (bottom - top);
    for (const value of roundValues(0, high, 4)) {
      box(pen, value ? colours.raised : colours.line, left, y(value), right - left, 1);
      label(pen, colours.faint, short(value), left - 6, y(value), "right");
    }
    label(pen, colours.faint, `${span} s ago`, left, bottom + 12);
    label(pen, colours.faint, "now", right, bottom + 12, "right");
    Object.keys(newest.values).forEach((name, index) => {
      Object.assign(pen, { strokeStyle: colours[TONES[index % TONES.length]], lineWidth: 1.5, lineJoin: "round", lineCap: "round" });
      pen.beginPath();
      let previous = -Infinity;
      for (const { time, values } of this.#samples.filter((each) => Number.isFinite(each.values[name]))) {
        if (time - previous > GAP_SECONDS) pen.moveTo(x(time), y(values[name]));
        pen.lineTo(x(time), y(values[name]));
        previous = time;
      }
      pen.stroke();
    });
  }
}
