// A user's statement: every change of a balance, by asset and day, to read or to save.

import { element, note, showOptions } from "../dom.js";
import { counted, dayAndClock, figure } from "../figures.js";
import { PAGE_ROWS, PagedTable, pageOf } from "./paged.js";
import { saveCsv } from "./save.js";
import { Mistake, onSubmit } from "./words.js";

const SAVED_ROWS_MAX = 100_000;
const CSV_TITLES = ["id", "time_utc", "asset", "kind", "change", "balance", "market", "order", "price", "amount", "reference"];

// Only the exchange's own rows lack a reference. A deposit may be named "trade", and have any detail.
export const isTrade = ({ business, detail }) => business === "trade" && !("id" in detail);
export const isFee = (record) => isTrade(record) && "f" in record.detail;
const kindOf = (record) => (isFee(record) ? "fee" : record.business);
const isLoss = ({ change }) => change.startsWith("-");

function about(record) {
  const { m, i, p, a, id } = record.detail;
  return isTrade(record) ? `Order ${i} on ${m}: ${figure(a)} at ${figure(p)}` : `Reference ${id}`;
}

function csvRow(record) {
  const { m, i, p, a, id } = record.detail;
  const time = new Date(record.time * 1000).toISOString();
  return [record.id, time, record.asset, kindOf(record), record.change, record.balance, ...(isTrade(record) ? [m, i, p, a, ""] : ["", "", "", "", id])];
}

const COLUMNS = [
  ["Time", "text faint", (each) => dayAndClock(each.time)],
  ["Asset", "text", (each) => each.asset],
  ["Kind", "text", (each) => element("bdi", "", kindOf(each))],
  ["Change", "", (each) => element("span", isLoss(each) ? "sell" : "buy", (isLoss(each) ? "" : "+") + figure(each.change))],
  ["Balance", "", (each) => figure(each.balance)],
  ["About", "text faint prose", (each) => element("bdi", "", about(each))],
];

function midnight(input, daysLater) {
  if (input.validity.badInput) throw new Mistake("A date is not complete.", input);
  if (!input.value) return 0;
  const [year, month, day] = input.value.split("-").map(Number);
  return Math.max(Math.floor(new Date(2000, 0).setFullYear(year, month - 1, day + daysLater) / 1000), 1);
}

export class Statement {
  // `source()` gives the file's `name`, and `read(asset, start, end, offset, limit, before_id)`: the API's
  // `asset.history`, which gives up to `rowsMax` rows at once.
  constructor(host, source, rowsMax) {
    Object.assign(this, { source, rowsMax });
    this.asset = element("select", { name: "asset" });
    [this.from, this.to] = ["from", "to"].map((name) => element("input", { type: "date", name, min: "1970-01-01", max: "9999-12-31" }));
    this.status = element("span", { className: "note", role: "status" });
    const fields = Object.entries({ Asset: this.asset, From: this.from, To: this.to }).map(([name, input]) => element("label", "", name, input));
    this.form = element("form", { className: "bar", noValidate: true }, ...fields, element("button", "", "Save as CSV"), this.status);
    host.append(this.form);
    const read = async (before) => pageOf((await source().read(...this.#filters(), 0, PAGE_ROWS + 1, before)).records);
    this.table = new PagedTable(host, COLUMNS, read, "No balance changed in this time.");
    this.form.onchange = () => this.table.restart();
    onSubmit(this.form, this.status, () => this.#save());
    this.offer([]);
  }

  offer(assets) {
    showOptions(this.asset, [["All", ""], ...assets.map((name) => [name, name])]);
  }

  #filters() {
    const [start, end] = [midnight(this.from, 0), midnight(this.to, 1)];
    if (end && start >= end) throw new Mistake("The first day is after the last.", this.from);
    return [this.asset.value, start, end];
  }

  async #save() {
    const { name, read } = this.source();
    const filters = this.#filters();
    const parts = [name, this.asset.value, this.from.value, this.to.value];
    const records = [];
    for (let page; !page || page.length === this.rowsMax; ) {
      page = (await read(...filters, 0, this.rowsMax, records.at(-1)?.id ?? 0)).records;
      if (records.push(...page) > SAVED_ROWS_MAX) throw new Mistake(`A file holds up to ${figure(SAVED_ROWS_MAX)} rows. Choose fewer days, or one asset.`);
      note(this.status, `Read ${counted(records.length, "row")}…`);
    }
    saveCsv(`${parts.filter(Boolean).join("-")}.csv`, [CSV_TITLES, ...records.reverse().map(csvRow)]);
    return `Saved ${counted(records.length, "row")}.`;
  }
}
