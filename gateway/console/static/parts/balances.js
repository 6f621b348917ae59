// A user's balances.

import { aligned, columnPlaces } from "../figures.js";
import { Table } from "./table.js";

const AMOUNTS = { Available: "available", Frozen: "frozen" };

export const holding = (asset, account) => (Number(account) ? `${asset} in account ${account}` : asset);

export class Balances {
  constructor(host) {
    const amounts = Object.entries(AMOUNTS).map(([title, name], n) => [title, "", (each) => aligned(each[name], each.places[n])]);
    this.table = new Table(host, [["Asset", "text", (each) => each.name], ...amounts]);
  }

  // `balances` has `[name, {available, frozen}]`.
  show(balances, whenEmpty) {
    const places = Object.values(AMOUNTS).map((name) => columnPlaces(balances.map(([, each]) => each[name])));
    this.table.show(balances.map(([name, { available, frozen }]) => ({ name, available, frozen, places })), whenEmpty);
  }
}
