// The newest proof of liabilities, and publishing another.

import { byId, note, pairs } from "../dom.js";
import { aligned, columnPlaces, dayAndClock, figure } from "../figures.js";
import { saveFile } from "../parts/save.js";
import { Table } from "../parts/table.js";
import { attempt } from "../parts/words.js";
import { query } from "./calls.js";
import { change } from "./changes.js";

const QUESTION = {
  title: "Publish a proof of liabilities?",
  text: [
    "The total that all users are owed in each asset at this moment will be signed, and anyone can then read it. It cannot be taken back.",
    "Each user can check that their balances are counted. Trading goes on meanwhile.",
  ],
  answers: ["Publish"],
};

const isUnpublished = (failure) => failure.status === 200 && String(failure.cause).startsWith("no proof");

export class Proofs {
  status = byId("proof-note");
  #report = null;
  #awaited = 0;
  #table = new Table(byId("liabilities"), [
    ["Asset", "text", ([asset]) => asset],
    ["Owed to users", "", ([, total, places]) => aligned(total, places)],
  ]);

  constructor() {
    byId("publish").onclick = () =>
      attempt(this.status, async () => {
        this.#awaited = (await change(QUESTION, "proof.publish", [], true)).sequence;
        return this.#progress();
      });
    byId("save-report").onclick = () => saveFile("report.json", "application/json", `${JSON.stringify(this.#report, null, 2)}\n`);
  }

  #progress() {
    if (!this.#awaited) return "";
    const isBuilt = this.#report?.sequence >= this.#awaited;
    return isBuilt ? "Published. Post the root where all users see the same." : `Building the proof at sequence ${figure(this.#awaited)}…`;
  }

  async refresh() {
    const report = await query("proof.report").catch((failure) => (isUnpublished(failure) ? null : Promise.reject(failure)));
    this.#report = report;
    note(this.status, this.#progress());
    byId("save-report").hidden = byId("report").hidden = !report;
    const places = columnPlaces(Object.values(report?.totals ?? {}));
    this.#table.show(Object.entries(report?.totals ?? {}).map((each) => [...each, places]), "No proof has been published yet.");
    if (!report || byId("report").dataset.root === report.root) return; // or a selection would be lost
    byId("report").dataset.root = report.root;
    const { sequence, time, root, public_key } = report;
    pairs(byId("report"), [["Made", `${dayAndClock(time)}, at sequence ${figure(sequence)}`], ["Root", root, "code"], ["Public key", public_key, "code"]]);
  }
}
