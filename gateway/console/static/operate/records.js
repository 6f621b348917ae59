// A user's open orders, stops, order history and statement.

import { byId, element, showOptions } from "../dom.js";
import { figure } from "../figures.js";
import { ENDING, ORDER_COLUMNS, namesOf } from "../parts/orders.js";
import { PAGE_ROWS, PagedTable, pageOf } from "../parts/paged.js";
import { Statement } from "../parts/statement.js";
import { Tabs } from "../parts/tabs.js";
import { query } from "./calls.js";

const BACKEND_ROWS_MAX = 1000;
const [ALL_ACCOUNTS, BOTH_SIDES, SELL, LIMIT, BELOW] = [-1, 0, 1, 1, 1];
const [POST_ONLY, OTHER_UNIT] = [0x80, 0x2000];
const COLUMNS = [...ORDER_COLUMNS, ["Account", "", (each) => each.account], ["Source", "text faint", (each) => element("bdi", "", each.source)]];
const VALUE = ["Traded for", "", (each) => `${figure(each.value)} ${each.market.money}`];

// The backend's order or stop, in the shape of parts/orders.js.
function orderOf(order, market) {
  const isSell = order.side === SELL;
  return {
    id: order.id,
    time: order.ctime,
    market: namesOf(market),
    isSell,
    isPostOnly: Boolean(order.option & POST_ONLY),
    isByMoney: order.type !== LIMIT && isSell === Boolean(order.option & OTHER_UNIT),
    price: order.type === LIMIT ? order.price : null,
    stop: order.stop_price,
    falls: order.state === BELOW,
    amount: order.amount,
    filled: order.deal_stock ?? "0",
    value: order.deal_money,
    ending: order.end_reason,
    account: order.account,
    source: order.source,
  };
}

export class Records {
  constructor(venue) {
    const ordersIn = async ({ records }) => {
      if (!records.every((each) => venue.markets.has(each.market))) await venue.refresh();
      return records.map((each) => orderOf(each, venue.markets.get(each.market)));
    };
    const open = (method) => async (offset) => {
      const page = await query(method, this.user, ALL_ACCOUNTS, null, BOTH_SIDES, offset, PAGE_ROWS);
      return { rows: await ordersIn(page), next: offset + PAGE_ROWS < page.total ? offset + PAGE_ROWS : null };
    };
    const ended = async (before) =>
      pageOf(await ordersIn(await query("order.finished", this.user, ALL_ACCOUNTS, null, BOTH_SIDES, 0, 0, 0, PAGE_ROWS + 1, before)));
    this.account = element("select", { name: "account" });
    this.statement = new Statement(byId("user-statement"), () => this.#statementSource(), BACKEND_ROWS_MAX);
    this.statement.form.prepend(element("label", "", "Account", this.account));
    this.tables = {
      "user-orders": new PagedTable(byId("user-orders"), COLUMNS, open("order.pending"), "No open orders."),
      "user-stops": new PagedTable(byId("user-stops"), COLUMNS, open("order.pending_stop"), "No stops are waiting."),
      "user-history": new PagedTable(byId("user-history"), [...COLUMNS, VALUE, ENDING], ended, "No order that traded has ended."),
      "user-statement": this.statement.table,
    };
    this.tabs = new Tabs(byId("user-tabs"), () => this.#refresh());
  }

  clear() {
    for (const table of Object.values(this.tables)) table.clear();
  }

  show({ user, assets }) {
    this.user = user;
    showOptions(this.account, Object.keys(assets).map((each) => [each, each]));
    this.statement.offer([...new Set(Object.values(assets).flatMap(Object.keys))]);
    return this.#refresh();
  }

  #refresh() {
    return this.tables[this.tabs.shown].refresh();
  }

  #statementSource() {
    const [user, account] = [this.user, Number(this.account.value)];
    const read = (asset, ...rest) => query("asset.history", user, account, asset, "", ...rest);
    return { name: `statement-of-user-${user}-account-${account}`, read };
  }
}
