// The user's fills in all markets, as the balance history tells them.

import { byId } from "../dom.js";
import { figure } from "../figures.js";
import { AMOUNT, MARKET, PRICE, SIDE, TIME, namesOf } from "../parts/orders.js";
import { PagedTable, pageOf } from "../parts/paged.js";
import { isFee, isTrade } from "../parts/statement.js";

const COLUMNS = [["Order", "text", (each) => each.order], TIME, MARKET, SIDE, PRICE, AMOUNT, ["Fee", "", (each) => each.paid]];

// A fill is three rows, newest first: its fee, if any, and its two legs.
function fillsIn(records, markets) {
  const fills = [];
  const isSameFill = (a, b) => a?.time === b.time && ["i", "p", "a"].every((key) => a.detail[key] === b.detail[key]);
  let fee = null;
  for (const record of records.filter(isTrade)) {
    const { m, i: order, p: price, a: amount } = record.detail;
    if (isFee(record)) fee = record;
    else if (record.asset === markets.get(m)?.stock) {
      const paid = isSameFill(fee, record) ? `${figure(fee.change.replace("-", ""))} ${fee.asset}` : "0";
      const isSell = record.change.startsWith("-");
      fills.push({ id: record.id, time: record.time, market: namesOf(markets.get(m)), order, price, amount, isSell, paid });
      fee = null;
    }
  }
  return fills;
}

export function fillsTable(venue, socket, rowsMax) {
  async function read(before) {
    const { records } = await socket.call("asset.history", "", "trade", 0, 0, 0, rowsMax, before);
    const { rows, next } = pageOf(fillsIn(records, venue.markets));
    return { rows, next: next ?? (records.length === rowsMax ? (rows.at(-1) ?? records.at(-1)).id : null) };
  }
  return new PagedTable(byId("fills"), COLUMNS, read, "No fills yet.");
}
