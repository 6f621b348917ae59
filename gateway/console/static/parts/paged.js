// A table that is read a page at a time, newest first.

import { button, element, note } from "../dom.js";
import { Table } from "./table.js";
import { inWords } from "./words.js";

export const PAGE_ROWS = 25;

// Of rows that go by falling ids, when at least one more than a page was asked for.
export const pageOf = (rows) => ({ rows: rows.slice(0, PAGE_ROWS), next: rows.length > PAGE_ROWS ? rows[PAGE_ROWS - 1].id : null });

export class PagedTable {
  #cursors = [0]; // of each page up to the one that is shown
  #next = null;
  #version = 0;

  // `read(cursor)` gives `rows`, and as `next` the following page's cursor, or null. The first is 0.
  constructor(host, columns, read, whenEmpty) {
    Object.assign(this, { read, whenEmpty, table: new Table(host, columns) });
    this.status = element("span", { className: "note", role: "status" });
    this.again = button("Try again", () => this.refresh());
    this.newer = button("Newer", () => this.#cursors.length > 1 && this.#turnTo(this.#cursors.slice(0, -1)));
    this.older = button("Older", () => this.#next !== null && this.#turnTo([...this.#cursors, this.#next]));
    this.footer = element("footer", "", this.status, element("div", "actions", this.again, this.newer, this.older));
    host.append(this.footer);
    this.clear();
  }

  // An answer that is on its way is dropped, for it may be another user's.
  clear(text = "Loading…") {
    this.#version++;
    [this.#cursors, this.#next] = [[0], null];
    this.table.show([], text);
    this.#showFooter();
  }

  restart() {
    this.clear();
    return this.refresh();
  }

  async #turnTo(cursors) {
    [this.#cursors, this.#next] = [cursors, null];
    await this.refresh();
    this.table.frame.scrollTop = 0;
  }

  async refresh() {
    const version = ++this.#version;
    try {
      const { rows, next } = await this.read(this.#cursors.at(-1));
      if (version !== this.#version) return;
      if (!rows.length && this.#cursors.length > 1) return await this.#turnTo(this.#cursors.slice(0, -1));
      this.#next = next;
      this.table.show(rows, this.whenEmpty);
      this.#showFooter();
    } catch (failure) {
      if (version !== this.#version) return;
      if (this.table.body.querySelector(".empty")) this.table.show([], "This could not be read.");
      this.#showFooter(inWords(failure));
    }
  }

  #showFooter(fault = "") {
    const page = this.#cursors.length;
    note(this.status, fault || `Page ${page}`, Boolean(fault));
    this.again.hidden = !fault;
    this.newer.ariaDisabled = page === 1; // not `disabled`, which would drop the focus
    this.older.ariaDisabled = this.#next === null;
    this.footer.hidden = !fault && page === 1 && this.#next === null;
  }
}
