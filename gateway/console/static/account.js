// The signed-in user's open orders, fills and balances.

import { byId, cell, coalesced, element, note, press, row, showRows, sleep } from "./dom.js";
import { aligned, columnPlaces, figure, pairName, when } from "./figures.js";
import { signedCall } from "./signed.js";

const PAGE_ROWS = 100;
const REFRESH_REST_MS = 400;
const SELL = 1;

const sideCell = (isSell) => (isSell ? cell("text sell", "Sell") : cell("text buy", "Buy"));

export function showBalances(body, balances, whenEmpty) {
  const rows = Object.entries(balances ?? {}).map(([asset, each]) => [asset, each.available, each.freeze]);
  const places = [1, 2].map((column) => columnPlaces(rows.map((each) => each[column])));
  const build = ([asset, available, frozen]) =>
    row(cell("text", asset), cell("", aligned(available, places[0])), cell("", aligned(frozen, places[1])));
  showRows(body, rows.map((each) => [...each, places]), build, whenEmpty);
}

// A fill is three rows of the balance history, newest first: its fee, if any, and its two legs.
function fillsIn(history, markets) {
  const fills = [];
  const sameFill = (a, b) => a?.time === b.time && ["i", "p", "a"].every((key) => a.detail[key] === b.detail[key]);
  let fee = null;
  for (const record of history) {
    const { m: market, i: order, p: price, a: amount } = record.detail;
    if ("f" in record.detail) fee = record;
    else if (record.asset === markets.get(market)?.stock) {
      const paid = sameFill(fee, record) ? `${figure(fee.change.replace("-", ""))} ${fee.asset}` : "0";
      const isSell = record.change.startsWith("-");
      fills.push({ time: record.time, market, order, price, amount, isSell, paid, after: record.balance });
      fee = null;
    }
  }
  return fills;
}

// It sends "change" after it has drawn.
export class Account extends EventTarget {
  orders = [];
  balances = null;
  #total = 0;
  #fills = [];

  constructor(socket, session, markets) {
    super();
    Object.assign(this, { socket, session, markets });
    // A push says that something changed. Asking again is right whatever was missed before it.
    const refresh = coalesced(() => this.#load().then(() => sleep(REFRESH_REST_MS)));
    socket.on("order.update", refresh);
    socket.on("asset.update", refresh);
    session.addEventListener("change", async () => {
      if (session.key) await Promise.all([socket.subscribe("order"), socket.subscribe("asset")]);
      else this.#forget();
      refresh();
    });
    const tabs = byId("account-tabs");
    for (const tab of tabs.children) {
      tab.onclick = () => {
        press(tabs, tab.value);
        for (const each of tabs.children) byId(`${each.value}-tab`).hidden = each !== tab;
      };
    }
    this.#show();
  }

  #forget() {
    [this.orders, this.#total, this.#fills, this.balances] = [[], 0, [], null];
    this.#show();
  }

  async #load() {
    const { key } = this.session;
    if (!key) return;
    const [open, balances, history] = await Promise.allSettled([
      this.socket.call("order.query", [], 0, PAGE_ROWS),
      this.socket.call("asset.query"),
      this.socket.call("asset.history", "", "trade", 0, 0, 0, PAGE_ROWS),
    ]);
    if (key !== this.session.key) return;
    if (open.value) {
      const pages = Object.values(open.value);
      this.orders = pages.flatMap((page) => page.records).sort((a, b) => b.id - a.id);
      this.#total = pages.reduce((sum, page) => sum + page.total, 0);
    }
    this.balances = balances.value ?? this.balances;
    if (history.value) this.#fills = fillsIn(history.value.records, this.markets);
    const failure = open.reason ?? balances.reason ?? history.reason;
    note(byId("account-note"), failure ? `This may be out of date. ${failure.message}` : "", true);
    this.#show();
  }

  #show() {
    const empty = (text, what) => {
      if (!this.session.key) return `Sign in to see your ${what}.`;
      return this.balances ? text : "Loading…";
    };
    const shown = this.orders.filter((order) => this.markets.has(order.market));
    const count = shown.length < this.#total ? `${shown.length} of ${this.#total}` : shown.length;
    byId("order-count").textContent = this.#total ? `(${count})` : "";
    showRows(byId("orders"), shown, (each) => this.#orderRow(each), empty("No open orders.", "orders"));
    showRows(byId("fills"), this.#fills, (each) => this.#fillRow(each), empty("No fills yet.", "fills"));
    showBalances(byId("balances"), this.balances, empty("No assets.", "balances"));
    this.dispatchEvent(new Event("change"));
  }

  #orderRow(order) {
    const market = this.markets.get(order.market);
    const cancel = element("button", { ariaLabel: `Cancel order ${order.id}` }, "Cancel");
    cancel.onclick = () =>
      signedCall(this.session.key, "spots:batchCancel", `{"orderIds":[${order.id}]}`).catch((failure) =>
        note(byId("account-note"), `Order ${order.id} may still be open. ${failure.message}`, true),
      );
    return row(
      cell("text wide faint", when(order.ctime)),
      cell("text", pairName(market)),
      sideCell(order.side === SELL),
      cell("", figure(order.price, market.money_prec)),
      cell("", aligned(order.amount, market.stock_prec)),
      cell("wide", aligned(order.deal_stock, market.stock_prec)),
      cell("text wide faint source", element("bdi", "", order.source)),
      cell("", cancel),
    );
  }

  #fillRow(fill) {
    const market = this.markets.get(fill.market);
    return row(
      cell("text faint", when(fill.time)),
      cell("text", pairName(market)),
      sideCell(fill.isSell),
      cell("", figure(fill.price, market.money_prec)),
      cell("", aligned(fill.amount, market.stock_prec)),
      cell("wide", fill.paid),
      cell("wide faint", fill.order),
    );
  }
}
