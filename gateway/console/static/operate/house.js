// The house's own balances, exactly.

import { byId, element, note } from "../dom.js";
import { aligned, columnPlaces } from "../figures.js";
import { Table } from "../parts/table.js";
import { query } from "./calls.js";

export class House {
  status = byId("house-note");
  #table = new Table(byId("house"), [
    ["Asset", "text", ([asset]) => asset],
    ["Balance", "", ([, amount, places]) => element("span", amount.startsWith("-") ? "error" : "", aligned(amount, places))],
  ]);

  async refresh() {
    const balances = await query("asset.fees");
    const places = columnPlaces(Object.values(balances));
    this.#table.show(Object.entries(balances).map((each) => [...each, places]), "No assets are set up.");
    note(this.status, "");
  }
}
