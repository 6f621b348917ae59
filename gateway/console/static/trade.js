// The Trade page: the markets, and the chosen one's candles, book and trades.

import { Account } from "./account.js";
import { bookAfter, showBook } from "./book.js";
import { CANDLES_MAX, Candles } from "./candles.js";
import { byId, cell, element, pairs, press, row, showRows } from "./dom.js";
import { aligned, change, clock, figure, fromUnits, isZero, pairName, toUnits } from "./figures.js";
import { serverTime } from "./signed.js";
import { Ticket } from "./ticket.js";

const INTERVALS = { "1s": 1, "5s": 5, "15s": 15, "1m": 60, "5m": 300, "15m": 900, "1h": 3600, "4h": 14_400, "1d": 86_400 };
const BOOK_LEVELS = 20;
const DEALS_SHOWN = 60;
const PHASES = { halted: "Halted", call: "Call auction", retired: "Retired" };

// A young market has few minutes to show, so it opens on shorter candles.
const intervalFor = (minutes) => [[5, 1], [15, 5], [45, 15]].find(([under]) => minutes < under)?.[1] ?? 60;

export class TradePage {
  market = null;
  #states = new Map();
  #marketRows = new Map();
  #book = null;
  #deals = [];
  #interval = null;
  #chartRequest = 0;
  #isCharted = false;

  constructor(socket, session, markets) {
    Object.assign(this, { socket, markets });
    this.account = new Account(socket, session, markets);
    this.ticket = new Ticket(session, this.account);
    this.candles = new Candles(byId("candles"), byId("candle"));
    this.account.addEventListener("change", () => {
      this.ticket.show();
      this.#showBook();
    });
    socket.on("open", () => {
      socket.subscribe("state");
      this.#subscribe();
    });
    socket.on("state.update", (name, state) => this.#takeState(name, state));
    socket.on("depth.update", (...push) => this.#takeDepth(...push));
    socket.on("deals.update", (name, deals) => name === this.market?.name && this.#takeDeals(deals));
    socket.on("kline.update", (...rows) => this.#isCharted && this.candles.add(rows));
    for (const [name, seconds] of Object.entries(INTERVALS)) {
      const onclick = () => this.#chart((this.#interval = seconds));
      byId("intervals").append(element("button", { value: seconds, onclick }, name));
    }
    byId("grouping").onchange = () => this.#subscribeToDepth();
    byId("book").onpointerdown = ({ target }) => {
      const price = target.closest("[data-price]")?.dataset.price;
      if (price) this.ticket.setPrice(price);
    };
  }

  open(name) {
    const market = this.markets.get(name) ?? this.market ?? [...this.markets.values()][0];
    if (market && market !== this.market) {
      this.market = market;
      const steps = [1n, 10n, 100n, 1000n].map((ticks) => fromUnits(ticks, market.money_prec));
      byId("grouping").replaceChildren(...steps.map((step, n) => new Option(figure(step), n ? step : "0")));
      this.ticket.setMarket(market);
      [this.#book, this.#deals] = [null, []];
      this.#showBook();
      this.#takeDeals([]);
      this.#subscribe();
    }
    this.showMarkets();
  }

  showMarkets() {
    showRows(byId("markets"), [...this.markets.keys()], (name) => this.#marketRow(name), "No markets are set up.");
    for (const name of this.markets.keys()) this.#takeState(name, this.#states.get(name));
  }

  #marketRow(name) {
    const link = element("a", { href: `#trade/${encodeURIComponent(name)}` }, pairName(this.markets.get(name)));
    this.#marketRows.set(name, row(cell("text", link), cell(""), cell("")));
    return this.#marketRows.get(name);
  }

  #takeState(name, state = { last: "0", open: "0", high: "0", low: "0", volume: "0" }) {
    this.#states.set(name, state);
    if (!this.#marketRows.has(name)) return;
    const market = this.markets.get(name);
    const price = (text) => (isZero(text) ? "–" : figure(text, market.money_prec));
    const [moved, tone] = change(state.open, state.last);
    const [title, last, movement] = this.#marketRows.get(name).cells;
    title.firstChild.ariaCurrent = market === this.market;
    last.textContent = price(state.last);
    const isOpen = market.phase === "open";
    Object.assign(movement, { textContent: isOpen ? moved : market.phase, className: isOpen ? tone : "warn" });
    if (market !== this.market) return;
    byId("market-name").textContent = pairName(market);
    byId("last").textContent = price(state.last);
    Object.assign(byId("phase"), { hidden: isOpen, textContent: PHASES[market.phase], className: "tag warn" });
    pairs(byId("day"), [
      ["24h change", moved, tone],
      ["High", price(state.high)],
      ["Low", price(state.low)],
      [`Volume (${market.stock})`, figure(state.volume)],
    ]);
  }

  #subscribe() {
    if (!this.market) return;
    this.#subscribeToDepth();
    this.socket.subscribe("deals", this.market.name);
    this.#chart(this.#interval);
  }

  #subscribeToDepth() {
    this.socket.subscribe("depth", this.market.name, BOOK_LEVELS, byId("grouping").value);
  }

  async #chart(chosen) {
    const { market, socket, candles } = this;
    if (!market) return;
    const request = ++this.#chartRequest;
    const history = (interval) => {
      const now = Math.ceil(serverTime());
      return socket.call("kline.query", market.name, now - CANDLES_MAX * interval, now + interval + 5, interval);
    };
    this.#isCharted = false;
    candles.reset(market, chosen, "Loading…");
    try {
      const interval = chosen ?? intervalFor((await history(60)).length);
      if (request !== this.#chartRequest) return;
      press(byId("intervals"), interval);
      await socket.call("kline.subscribe", market.name, interval);
      const rows = await history(interval);
      if (request !== this.#chartRequest) return;
      candles.reset(market, interval, "No trades yet.");
      candles.add(rows);
      this.#isCharted = true;
    } catch (failure) {
      if (request !== this.#chartRequest || !failure.status) return;
      candles.reset(market, chosen, failure.message);
      setTimeout(() => request === this.#chartRequest && this.#chart(chosen), 3000);
    }
  }

  #takeDepth(isWhole, push, name) {
    if (name !== this.market?.name || !(isWhole || this.#book)) return;
    this.#book = bookAfter(isWhole ? {} : this.#book, push, this.market);
    if (!this.#book) {
      console.error("the order book does not match the server's checksum");
      setTimeout(() => this.#subscribeToDepth(), 1000);
    }
    this.#showBook();
  }

  #showBook() {
    const { market } = this;
    if (!market) return;
    const own = this.account.orders.filter((order) => order.market === market.name);
    showBook(byId("book"), this.#book, market, new Set(own.map((order) => toUnits(order.price, market.money_prec))));
  }

  #takeDeals(deals) {
    const { money_prec, stock_prec } = this.market;
    const older = this.#deals.filter((deal) => !deals.length || deal.id < deals.at(-1).id);
    this.#deals = [...deals, ...older].slice(0, DEALS_SHOWN);
    const build = (deal) =>
      row(
        cell("text faint", clock(deal.time)),
        element("td", { className: deal.type, title: deal.type }, figure(deal.price, money_prec)),
        cell("", aligned(deal.amount, stock_prec)),
      );
    showRows(byId("deals"), this.#deals, build, "No trades yet.");
  }
}
