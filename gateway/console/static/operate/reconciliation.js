// For each asset, what came in against what is held, from a replay of the journal.

import { byId, element, note } from "../dom.js";
import { aligned, columnPlaces, figure, isZero } from "../figures.js";
import { Table } from "../parts/table.js";
import { askHistory } from "./calls.js";

const SUMS = { opening: "Opening", deposits: "Deposits", withdrawals: "Withdrawals", users: "Users", house: "House" };
const QUESTION = { type: "entries", after: Number.MAX_SAFE_INTEGER, with_reconciliation: true };

export class Reconciliation {
  status = byId("reconciled");
  #table = new Table(byId("reconciliation"), [
    ["Asset", "text", ([each]) => each.asset],
    ...Object.entries(SUMS).map(([name, title], column) => [title, "", ([each, places]) => aligned(each[name], places[column])]),
    ["Difference", "", ([{ difference }]) => element("span", isZero(difference) ? "buy" : "error", figure(difference))],
  ]);

  async refresh() {
    const answer = await askHistory(QUESTION, () => byId("reconciliation").checkVisibility(), (text) => note(this.status, text));
    if (!answer) return;
    const assets = answer.reconciliation;
    const places = Object.keys(SUMS).map((name) => columnPlaces(assets.map((each) => each[name])));
    this.#table.show(assets.map((each) => [each, places]), "No assets are set up.");
    const isBalanced = assets.every((each) => isZero(each.difference));
    note(this.status, `The books ${isBalanced ? "balance" : "do not balance"} at sequence ${figure(answer.through)}`, !isBalanced);
  }
}
