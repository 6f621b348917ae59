// A user's API keys: listing, making and revoking.

import { button, byId } from "../dom.js";
import { when } from "../figures.js";
import { Table } from "../parts/table.js";
import { attempt, onSubmit } from "../parts/words.js";
import { change } from "./changes.js";

const POWERS = { read: "see this user’s balances, orders and history", trade: "place and cancel this user’s orders" };

export class Keys {
  #form = byId("make-key");

  constructor() {
    const revoke = ({ access_key }) =>
      button("Revoke", () => attempt(byId("keys-note"), () => this.#revoke(access_key)), { ariaLabel: `Revoke key ${access_key}` });
    this.table = new Table(byId("user-keys"), [
      ["Access key", "text", (key) => key.access_key],
      ["May", "text", (key) => key.permissions.join(", ")],
      ["Made", "text faint", (key) => when(key.ctime)],
      ["", "", revoke],
    ]);
    onSubmit(this.#form, byId("keys-note"), () => this.#make());
  }

  show({ user, keys }) {
    this.user = user;
    this.table.show(keys, "This user has no keys.");
  }

  async #make() {
    const permissions = this.#form.permissions.value.split(" ");
    const text = `Whoever holds it can ${permissions.map((each) => POWERS[each]).join(", and ")}. It cannot withdraw. Its secret is shown once.`;
    await change({ title: `Make a key for user ${this.user}?`, text, answers: ["Make the key"] }, "apikey.create", [this.user, permissions], true);
    return "The key is made.";
  }

  async #revoke(accessKey) {
    const text = "It will stop working at once and for good, and its connections will close. The orders that it placed stay open.";
    const question = { title: `Revoke this key of user ${this.user}?`, text, facts: [["Access key", accessKey]], answers: ["Revoke"], isGrave: true };
    await change(question, "apikey.revoke", [accessKey]);
    return "The key is revoked.";
  }
}
