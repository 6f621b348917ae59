// The signed-in user's panels: balances, and the tabs of orders, history, fills and statement.

import { byId, coalesced, note } from "../dom.js";
import { Balances } from "../parts/balances.js";
import { Statement } from "../parts/statement.js";
import { Tabs } from "../parts/tabs.js";
import { inWords } from "../parts/words.js";
import { mountProof } from "../proof.js";
import { fillsTable } from "./fills.js";
import { historyTable } from "./history.js";
import { OpenOrders } from "./open-orders.js";

const SOCKET_ROWS_MAX = 100;

export class Activity {
  constructor(venue, socket, session, account) {
    Object.assign(this, { session, account });
    const read = (asset, ...rest) => socket.call("asset.history", asset, "", ...rest);
    this.statement = new Statement(byId("statement"), () => ({ name: "statement", read }), SOCKET_ROWS_MAX);
    this.open = new OpenOrders(venue, session, account);
    this.balances = new Balances(byId("balances"));
    mountProof(byId("proof"), account);
    this.tables = {
      orders: this.open.table,
      history: historyTable(session, account),
      fills: fillsTable(venue, socket, SOCKET_ROWS_MAX),
      statement: this.statement.table,
    };
    const refresh = coalesced(() => account.balances && this.tables[tabs.shown]?.refresh());
    const tabs = new Tabs(byId("account-tabs"), () => {
      byId("cancelling").hidden = tabs.shown !== "orders";
      note(byId("account-note"), "");
      refresh();
    });
    account.addEventListener("change", () => {
      this.#show();
      refresh();
    });
    this.#show();
  }

  setMarket(market) {
    this.open.setMarket(market);
  }

  #show() {
    const { user, balances, failure } = this.account;
    const missing = (what) => (this.session.key ? "Loading…" : `Sign in to see your ${what}.`);
    this.balances.show(Object.entries(balances ?? {}), balances ? "No assets." : missing("balances"));
    this.statement.offer(Object.keys(balances ?? {}));
    note(byId("user-id"), user ? `User ${user.userId}` : "");
    note(byId("account-fault"), failure ? `This may be out of date. ${inWords(failure)}` : "", true);
    byId("account").classList.toggle("signed-out", !balances);
    if (balances) return;
    for (const [name, table] of Object.entries(this.tables)) table.clear(missing(name));
    for (const status of [byId("account-note"), this.statement.status]) note(status, "");
  }
}
