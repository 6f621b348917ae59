// The newest snapshots, and taking one.

import { byId, element } from "../dom.js";
import { figure, when } from "../figures.js";
import { Table } from "../parts/table.js";
import { attempt } from "../parts/words.js";
import { fetchOwn } from "./calls.js";
import { change } from "./changes.js";

const QUESTION = { title: "Take a snapshot?", text: "The whole state will be written to a file that is never thinned out. Trading goes on.", answers: ["Take it"] };

const size = (bytes) => (bytes < 2 ** 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`);

export class Snapshots {
  status = byId("snapshot-note");
  #table = new Table(byId("snapshots"), [
    ["Sequence", "", (each) => figure(each.sequence)],
    ["Time", "text faint", ({ time }) => (time === undefined ? element("span", "error", "damaged") : when(time))],
    ["Size", "", (each) => size(each.bytes)],
    ["Kind", "text faint", (each) => (each.is_named ? "kept" : "routine")],
  ]);

  constructor() {
    byId("take-snapshot").onclick = () => attempt(this.status, async () => `Asked for ${(await change(QUESTION, "asset.backup", [])).table}.`);
  }

  async refresh() {
    this.#table.show(await fetchOwn("snapshots"), "No snapshot has been taken yet.");
    if (this.status.matches(".error")) this.status.textContent = "";
  }
}
