// The user's open orders and stops, to amend or cancel.

import { button, byId, note } from "../dom.js";
import { counted, figure, marketTitle } from "../figures.js";
import { ask } from "../parts/ask.js";
import { ORDER_COLUMNS } from "../parts/orders.js";
import { PAGE_ROWS, PagedTable, pageOf } from "../parts/paged.js";
import { attempt } from "../parts/words.js";
import { OPEN_ROWS_MAX } from "./account.js";
import { amend } from "./amend.js";

const doing = (work) => () => attempt(byId("account-note"), work);

export class OpenOrders {
  constructor(venue, session, account) {
    Object.assign(this, { session, account });
    const action = (name, order, work) => button(name, doing(work), { ariaLabel: `${name} order ${order.id}` });
    const actions = (order) => [
      ...(order.stop ? [] : [action("Amend", order, () => amend(venue, session, order))]),
      action("Cancel", order, () => this.#cancel(order)),
    ];
    this.table = new PagedTable(byId("orders"), [...ORDER_COLUMNS, ["", "", actions]], (below) => this.#read(below), "No open orders.");
    byId("cancel-all").onclick = doing(() => this.#cancelAll());
    account.addEventListener("change", () => {
      const { length } = account.orders;
      note(byId("order-count"), length ? `(${figure(length)}${this.#mayHaveMore ? "+" : ""})` : "");
      byId("cancel-all").ariaDisabled = !length;
    });
  }

  setMarket(market) {
    this.market = market;
  }

  get #mayHaveMore() {
    return this.account.orders.length === OPEN_ROWS_MAX;
  }

  async #read(below) {
    const known = this.account.orders.filter((order) => !below || BigInt(order.id) < BigInt(below));
    if (known.length > PAGE_ROWS || !this.#mayHaveMore) return pageOf(known);
    return pageOf(await this.account.ordersOf((await this.session.call("spots:open", { offsetId: below })).order));
  }

  async #cancel({ id }) {
    const { notFound } = await this.session.call("spots:batchCancel", { orderIds: [id] }).catch((failure) => {
      throw Object.assign(failure, { advice: `Order ${id} may still be open.` });
    });
    return notFound ? `Order ${id} had ended already.` : `Order ${id} is cancelled.`;
  }

  #cancelAll() {
    const { market, account } = this;
    if (!account.orders.length) return;
    const here = account.orders.filter((order) => order.market.name === market.name).length;
    const count = (number) => `${counted(number, "order")}${this.#mayHaveMore ? " or more" : ""}`;
    const scopes = [["All markets", {}, "Your orders and stops are cancelled."]];
    if (this.#mayHaveMore || (here && here < account.orders.length)) {
      scopes.unshift([`Only ${marketTitle(market)}`, { symbol: market.name }, `Your orders and stops on ${marketTitle(market)} are cancelled.`]);
    }
    return ask({
      title: "Cancel all orders?",
      text: "Stops are cancelled too, and so is whatever your other keys have placed.",
      facts: [[`On ${marketTitle(market)}`, count(here)], ["In all markets", count(account.orders.length)]],
      answers: scopes.length > 1 ? scopes.map(([name]) => name) : ["Cancel them"],
      isGrave: true,
      act: (place) => this.session.call("spots:cancelAll", scopes[place][1]).then(() => scopes[place][2]),
    });
  }
}
