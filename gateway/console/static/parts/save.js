// Saving a file.

import { element } from "../dom.js";

const KEPT_MS = 60_000;
const NUMBER = /^-?\d+(\.\d+)?$/;
// Some spreadsheets also start a cell after a semicolon, a tab or a line's end, whatever the quotes.
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])/g;

const csvCell = (text) => (NUMBER.test(text) ? text : `"${text.replace(FORMULA, "$1'").replaceAll('"', '""')}"`);

export function saveFile(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), KEPT_MS);
}

// The byte-order mark tells a spreadsheet that it is UTF-8.
export function saveCsv(name, rows) {
  saveFile(name, "text/csv", `\ufeff${rows.map((cells) => `${cells.map(String).map(csvCell)}\r\n`).join("")}`);
}
