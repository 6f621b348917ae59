// The chosen market's recent trades.

import { byId, element } from "../dom.js";
import { aligned, clock, figure } from "../figures.js";
import { Table } from "../parts/table.js";

const SHOWN = 60;

export class Deals {
  #deals = [];

  constructor(socket) {
    this.socket = socket;
    this.table = new Table(byId("deals"), [
      ["Time", "text faint", (deal) => clock(deal.time)],
      ["Price", "", (deal) => element("span", { className: deal.type, title: deal.type }, figure(deal.price, this.market.money_prec))],
      ["Amount", "", (deal) => aligned(deal.amount, this.market.stock_prec)],
    ]);
    socket.on("open", () => this.market && socket.subscribe("deals", this.market.name));
    socket.on("deals.update", (name, deals) => name === this.market?.name && this.#take(deals));
  }

  setMarket(market) {
    [this.market, this.#deals] = [market, []];
    this.table.show([], "Loading…");
    this.socket.subscribe("deals", market.name);
  }

  #take(deals) {
    const older = this.#deals.filter((deal) => !deals.length || deal.id < deals.at(-1).id);
    this.#deals = [...deals, ...older].slice(0, SHOWN);
    this.table.show(this.#deals, "No trades yet.");
  }
}
