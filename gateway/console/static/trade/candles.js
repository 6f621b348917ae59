// The candle chart, with volume below and a crosshair that follows the pointer or the arrow keys.

import { box, label, painter, roundValues } from "../parts/canvas.js";
import { element } from "../dom.js";
import { clock, day, figure } from "../figures.js";

export const CANDLES_MAX = 400;
const TIME_AXIS = 22;
const LEGEND = 34;
const PITCHES = [3, 5, 7, 9, 13, 19, 27];

export class Candles {
  #rows = [];
  #message = "";
  #zoom = 4;
  #picked = null; // how many candles back from the newest
  #right = 0;

  constructor(canvas, legend) {
    this.legend = legend;
    this.repaint = painter(canvas, (...surface) => this.#paint(...surface));
    canvas.onpointermove = ({ offsetX }) => this.#pick((this.#right - offsetX) / PITCHES[this.#zoom]);
    canvas.onpointerleave = canvas.onblur = () => this.#pick(null);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && document.activeElement !== canvas) return; // the page is being scrolled
      event.preventDefault();
      this.#zoomBy(-Math.sign(event.deltaY));
    };
    canvas.onkeydown = (event) => {
      const back = { ArrowLeft: 1, ArrowRight: -1 }[event.key];
      if (back) this.#pick((this.#picked ?? -1) + back);
      this.#zoomBy({ "+": 1, "=": 1, "-": -1 }[event.key] ?? 0);
    };
  }

  reset(market, interval, message) {
    Object.assign(this, { market, interval });
    this.#rows = [];
    this.#message = message;
    this.repaint();
  }

  // Takes the API's rows, oldest first. As there, a quiet interval repeats the last close.
  add(klines) {
    const rows = this.#rows;
    for (const [time, open, close, high, low, volume] of klines) {
      const newest = rows.at(-1);
      if (time <= newest?.time) {
        const known = rows.find((each) => each.time === time);
        if (known) Object.assign(known, { open, close, high, low, volume });
        continue;
      }
      const quiet = newest ? Math.round((time - newest.time) / this.interval) - 1 : 0;
      for (let back = Math.min(quiet, CANDLES_MAX); back > 0; back--) {
        const flat = { open: newest.close, high: newest.close, low: newest.close, volume: "0" };
        rows.push({ ...newest, ...flat, time: time - back * this.interval });
      }
      rows.push({ time, open, close, high, low, volume });
    }
    rows.splice(0, rows.length - CANDLES_MAX);
    this.repaint();
  }

  #pick(back) {
    const fitting = Math.floor(this.#right / PITCHES[this.#zoom]);
    const oldest = Math.min(this.#rows.length, fitting) - 1;
    this.#picked = back === null ? null : Math.max(Math.min(Math.floor(back), oldest), 0);
    this.repaint();
  }

  #zoomBy(steps) {
    this.#zoom = Math.min(Math.max(this.#zoom + steps, 0), PITCHES.length - 1);
    this.repaint();
  }

  #paint(pen, width, height, colours) {
    if (!this.#rows.length) return this.legend.replaceChildren(element("span", "empty", this.#message));
    const places = this.market.money_prec;
    const priceText = (price) => figure(Number(price).toFixed(places), places);
    const axis = width - Math.ceil(pen.measureText(priceText(this.#rows.at(-1).high)).width) - 16;
    const pitch = PITCHES[this.#zoom];
    this.#right = axis - 8;
    const rows = this.#rows.slice(-Math.max(Math.floor(this.#right / pitch), 1));
    const floor = height - TIME_AXIS;
    const volumeHeight = floor * 0.16;
    const bottom = floor - volumeHeight - 14;

    const highest = Math.max(...rows.map((each) => each.high));
    const lowest = Math.min(...rows.map((each) => each.low));
    const margin = Math.max((highest - lowest) * 0.04, 2 * 10 ** -places, highest * 1e-5);
    const [low, high] = [lowest - margin, highest + margin];
    const y = (price) => bottom - ((price - low) / (high - low)) * (bottom - LEGEND);
    const x = (index) => this.#right - (rows.length - index) * pitch + (pitch - 1) / 2;
    const tone = (row) => (Number(row.close) < Number(row.open) ? "sell" : "buy");

    const newest = rows.at(-1);
    for (const price of roundValues(low, high, (bottom - LEGEND) / 44, 10 ** -places)) {
      box(pen, colours.raised, 0, y(price), axis, 1);
      const isCovered = Math.abs(y(price) - y(newest.close)) < 15;
      if (!isCovered) label(pen, colours.faint, priceText(price), axis + 8, y(price));
    }
    const every = [5, 10, 15, 30, 60].find((count) => count * pitch >= 80);
    rows.forEach((row, index) => {
      if (Math.round(row.time / this.interval) % every) return;
      box(pen, colours.raised, x(index), 0, 1, floor);
      if (x(index) > 28) label(pen, colours.faint, this.#timeText(row.time, every), x(index), floor + 12, "center");
    });
    box(pen, colours.line, axis, 0, 1, floor);
    box(pen, colours.line, 0, floor, width, 1);

    const body = Math.max(pitch - (pitch > 9 ? 4 : 2), 1);
    const volumeMax = Math.max(...rows.map((each) => each.volume)) || 1;
    rows.forEach((row, index) => {
      const colour = colours[tone(row)];
      const left = x(index) - (body - 1) / 2;
      const [top, base] = [y(row.open), y(row.close)].sort((a, b) => a - b);
      box(pen, colour, x(index), y(row.high), 1, y(row.low) - y(row.high));
      box(pen, colour, left, top, body, base - top);
      const bar = Math.round((row.volume / volumeMax) * volumeHeight);
      pen.globalAlpha = 0.35;
      if (bar) box(pen, colour, left, floor - bar, body, bar);
      pen.globalAlpha = 1;
    });

    const mark = (price, colour) => {
      for (let dash = 0; dash < axis; dash += 6) box(pen, colour, dash, y(price), 2, 1);
      box(pen, colour, axis, y(price) - 9, width - axis, 18);
      label(pen, colours.panel, figure(price, places), axis + 8, y(price) + 1);
    };
    mark(newest.close, colours[tone(newest)]);
    const index = Math.max(rows.length - 1 - (this.#picked ?? 0), 0);
    if (this.#picked !== null) {
      for (let dash = 0; dash < floor; dash += 6) box(pen, colours.faint, x(index), dash, 1, 3);
      mark(rows[index].close, colours.faint);
    }
    this.#describe(rows[index], tone(rows[index]));
  }

  #timeText(time, every) {
    if (this.interval * every >= 86_400) return day(time);
    return clock(time).slice(0, this.interval < 60 ? 8 : 5);
  }

  #describe(row, tone) {
    const part = (name, text) => element("span", "faint", `${name} `, element("span", tone, text));
    const price = (name) => part(name[0].toUpperCase(), figure(row[name], this.market.money_prec));
    this.legend.replaceChildren(
      element("span", "faint", this.interval < 3600 ? clock(row.time) : `${day(row.time)} ${clock(row.time)}`),
      ...["open", "high", "low", "close"].map(price),
      part("Volume", figure(row.volume)),
    );
  }
}
