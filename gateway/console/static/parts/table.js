// A table that hides nothing: when its columns do not fit, each row becomes a block of labelled cells.

import { element, row, showRows } from "../dom.js";

export class Table {
  #columns;

  // A column is `[title, className, item => content]`.
  constructor(host, columns) {
    this.#columns = columns;
    this.body = element("tbody");
    const titles = columns.map(([title, className]) => element("th", { className, scope: "col", ariaLabel: title ? null : "Actions" }, title));
    this.table = element("table", "", element("thead", "", row(...titles)), this.body);
    this.frame = element("div", "scroll", this.table);
    host.append(this.frame);
    let width;
    new ResizeObserver(() => {
      if (width !== (width = this.frame.offsetWidth)) requestAnimationFrame(() => this.fit());
    }).observe(this.frame);
  }

  show(items, whenEmpty) {
    const cell = (item, [title, className, content]) => {
      const node = element("td", className, ...[content(item)].flat());
      node.dataset.title = title;
      return node;
    };
    showRows(this.body, items, (item) => row(...this.#columns.map((column) => cell(item, column))), whenEmpty);
    this.fit();
  }

  fit() {
    const { frame, table } = this;
    const { scrollTop } = frame;
    const pageTop = scrollY;
    const wasStacked = table.classList.contains("stacked");
    table.classList.remove("stacked");
    table.classList.toggle("stacked", frame.scrollWidth > frame.clientWidth);
    if (!wasStacked) return;
    frame.scrollTop = scrollTop; // the rows were shorter while they were measured
    if (scrollY !== pageTop) scrollTo(scrollX, pageTop);
  }
}
