// Looking a user up, and suspending them. The view's other panels are each given the user.

import { byId, note } from "../dom.js";
import { when } from "../figures.js";
import { Balances, holding } from "../parts/balances.js";
import { readWhole } from "../parts/numbers.js";
import { attempt, onSubmit } from "../parts/words.js";
import { query } from "./calls.js";
import { change } from "./changes.js";
import { Credit } from "./credit.js";
import { Fees } from "./fees.js";
import { Keys } from "./keys.js";
import { Records } from "./records.js";

const SUSPENDING = "Their orders, stops and pending positions will be cancelled. They will not be able to trade, withdraw or transfer. Deposits and their keys’ reads still work.";
const RESUMING = "They will be able to trade, withdraw and transfer again. Their cancelled orders do not come back.";

export class UserView {
  status = byId("lookup-note");
  #user = null; // a BigInt
  #form = byId("lookup");

  constructor(venue) {
    this.balances = new Balances(byId("user-balances"));
    this.panels = [new Credit(), new Fees(venue), new Keys(), new Records(venue)];
    onSubmit(this.#form, this.status, () => void (location.hash = `operate/users/${readWhole(this.#form.user, "A user’s id")}`));
  }

  // `text` is from the address. Nothing of the last user stays, or a change might be made on its word.
  choose(text) {
    this.#form.user.value = text;
    byId("user").hidden = true;
    this.#user = null;
    for (const form of byId("user").querySelectorAll("form")) form.reset();
    for (const status of byId("user").querySelectorAll(".note[role]")) note(status, "");
    attempt(this.status, () => {
      this.#user = readWhole(this.#form.user, "A user’s id");
      for (const panel of this.panels) panel.clear?.();
    });
  }

  async refresh() {
    const user = this.#user;
    if (user === null) return;
    const [terms, balances, keys, assets] = await Promise.all([
      query("user.query", user),
      query("asset.query_all", user),
      query("apikey.list", user),
      query("asset.list"),
    ]);
    if (user !== this.#user) return;
    if (byId("user").hidden || !this.#form.contains(document.activeElement)) note(this.status, "");
    byId("user").hidden = false;
    this.#showStanding(user, terms);
    const held = Object.entries(balances).flatMap(([account, each]) => Object.entries(each).map(([asset, parts]) => [holding(asset, account), parts]));
    this.balances.show(held, "This user holds nothing. Any id is a user, so check that it is the right one.");
    await Promise.all(this.panels.map((panel) => panel.show({ user, terms, balances, keys, assets })));
  }

  #showStanding(user, { suspended, cancel_at }) {
    note(byId("user-name"), `User ${user}`);
    Object.assign(byId("standing"), { textContent: suspended ? "Suspended" : "Active", className: suspended ? "tag error" : "tag buy" });
    note(byId("switch"), cancel_at ? `Their dead man’s switch is due at ${when(cancel_at)}.` : "");
    const [verb, text, method] = suspended ? ["Resume", RESUMING, "user.resume"] : ["Suspend", SUSPENDING, "user.suspend"];
    const question = { title: `${verb} user ${user}?`, text, answers: [verb], isGrave: !suspended };
    note(byId("suspend"), verb);
    byId("suspend").onclick = () => attempt(byId("standing-note"), () => change(question, method, [user]).then(() => ""));
  }
}
