// The list of markets, and the chosen one's last price, day, phase and band.

import { byId, element, note, pairs } from "../dom.js";
import { change, figure, isZero, marketTitle } from "../figures.js";
import { Table } from "../parts/table.js";

const PHASES = { open: "Open", halted: "Halted", call: "Call auction", retired: "Retired" };
const UNTRADED = { last: "0", open: "0", high: "0", low: "0", volume: "0" };
const UNSEARCHED_MAX = 4;

const priceIn = (market, text) => (isZero(text) ? "–" : figure(text, market.money_prec));
const letters = (text) => text.toUpperCase().replace(/[^A-Z0-9]/g, "");

export class Markets {
  #states = new Map();
  #cells = new Map(); // filled in place, so that a link keeps its focus while prices move
  #market = null;
  #search = byId("market-search");

  constructor(venue, socket) {
    this.venue = venue;
    const part = (name) => (market) => this.#cellsOf(market)[name];
    this.table = new Table(byId("markets"), [["Market", "text", part("link")], ["Last", "", part("last")], ["24h", "", part("moved")]]);
    venue.addEventListener("change", () => this.#show());
    socket.on("open", () => socket.subscribe("state"));
    // With the setting `state_update = "object"`, one parameter has the states by name.
    socket.on("state.update", (first, state) => Object.entries(state ? { [first]: state } : first).forEach((each) => this.#takeState(...each)));
    this.#search.oninput = () => this.#show();
    this.#search.addEventListener("keydown", ({ key }) => key === "Enter" && this.table.body.querySelector("a")?.click());
    const { frame } = this.table;
    frame.onscroll = () => this.#showMore();
    new ResizeObserver(frame.onscroll).observe(frame);
    byId("more-markets").onclick = () => frame.scrollTo(0, this.#countBelow() ? frame.scrollTop + 0.75 * frame.clientHeight : 0);
  }

  setMarket(market) {
    this.#market = market;
    this.#show();
  }

  #cellsOf(name) {
    if (!this.#cells.has(name)) {
      const link = element("a", { href: `#trade/${encodeURIComponent(name)}` });
      this.#cells.set(name, { link, last: element("span"), moved: element("span") });
    }
    return this.#cells.get(name);
  }

  #takeState(name, state) {
    this.#states.set(name, state);
    const market = this.venue.markets.get(name);
    if (!market) return;
    if (state.phase !== market.phase) this.venue.refresh();
    if (this.#showPrices(market)) this.table.fit();
  }

  #show() {
    const all = this.venue.unretired;
    const wanted = letters(this.#search.value);
    const found = all.filter((market) => [market.name, marketTitle(market)].some((text) => letters(text).includes(wanted)));
    note(byId("market-count"), all.length ? `(${wanted && `${found.length} of `}${all.length})` : "");
    this.#search.hidden = all.length <= UNSEARCHED_MAX && !wanted;
    for (const market of this.venue.markets.values()) this.#showPrices(market);
    const whenEmpty = !this.venue.setup ? "Not connected." : wanted ? "No market has that name." : "No markets are set up.";
    this.table.show(found.map((market) => market.name), whenEmpty);
    this.#showMore();
  }

  #countBelow() {
    const { bottom } = this.table.frame.getBoundingClientRect();
    return [...this.table.body.rows].filter((each) => each.getBoundingClientRect().bottom > bottom + 2).length;
  }

  #showMore() {
    const below = this.#countBelow();
    byId("more-markets").hidden = !below && !this.table.frame.scrollTop;
    note(byId("more-markets"), below ? `${below} more ↓` : "Back to the first ↑");
  }

  // Gives whether its row needs another width.
  #showPrices(market) {
    const state = this.#states.get(market.name) ?? UNTRADED;
    const [moved, tone] = change(state.open, state.last);
    const cells = this.#cellsOf(market.name);
    const [last, isOpen] = [priceIn(market, state.last), market.phase === "open"];
    const hasGrown = last.length !== cells.last.textContent.length;
    note(cells.link, marketTitle(market));
    cells.link.ariaCurrent = market === this.#market;
    cells.last.textContent = last;
    Object.assign(cells.moved, { textContent: isOpen ? moved : market.phase, className: isOpen ? tone : "warn" });
    if (market !== this.#market) return hasGrown;
    byId("market-name").textContent = marketTitle(market);
    byId("last").textContent = last;
    Object.assign(byId("phase"), { textContent: PHASES[market.phase], className: isOpen ? "tag buy" : "tag warn" });
    pairs(byId("day"), [
      ["24h change", moved, tone],
      ["High", priceIn(market, state.high)],
      ["Low", priceIn(market, state.low)],
      [`Volume (${market.stock})`, figure(state.volume)],
      ["Price band", market.band_high ? `${figure(market.band_low, market.money_prec)} – ${priceIn(market, market.band_high)}` : "None"],
    ]);
    return hasGrown;
  }
}
