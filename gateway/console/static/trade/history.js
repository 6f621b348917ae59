// The user's ended orders, a month at a time, with why each ended.

import { byId, note } from "../dom.js";
import { figure } from "../figures.js";
import { ENDING, ORDER_COLUMNS } from "../parts/orders.js";
import { PAGE_ROWS, PagedTable } from "../parts/paged.js";

const COLUMNS = [
  ...ORDER_COLUMNS,
  ["Average", "", ({ average, market }) => (average ? figure(average, market.money_prec) : "–")],
  ["Fee", "", ({ average, fee, feeAsset }) => (average ? `${figure(fee)} ${feeAsset}` : "–")],
  ENDING,
];

export function historyTable(session, account) {
  let present = null; // the exchange's month, counted from the year 0: its time zone may not be ours
  let back = 0;
  const parts = () => [Math.floor((present - back) / 12), (present - back) % 12];

  async function read(offsetId) {
    const range = back ? `${100 * parts()[0] + parts()[1] + 1}` : null;
    const page = await session.call("spots:closed", { range, offsetId, limit: PAGE_ROWS });
    if (!range) present = 12 * page.range.slice(0, 4) + Number(page.range.slice(4)) - 1;
    note(byId("month"), new Date(...parts()).toLocaleDateString("en", { month: "long", year: "numeric" }));
    byId("later-month").ariaDisabled = !back;
    return { rows: await account.ordersOf(page.results), next: page.hasMore ? page.nextOffsetId : null };
  }

  function move(months) {
    if (present === null || back + months < 0) return;
    back += months;
    table.restart();
  }

  const table = new PagedTable(byId("history"), COLUMNS, read, "No order of this month has ended.");
  byId("earlier-month").onclick = () => move(1);
  byId("later-month").onclick = () => move(-1);
  return table;
}
