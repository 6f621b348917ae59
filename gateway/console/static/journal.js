// The journal as a live table, and the reconciliation that is read along with it.

import { byId, cell, coalesced, element, note, row, showRows } from "./dom.js";
import { causedText, detailsText, eventText, fieldsText } from "./entries.js";
import { aligned, columnPlaces, dayAndClock, figure, isZero, when } from "./figures.js";
import { askHistory } from "./operator.js";

const ROWS_MAX = 300;
const RECONCILE_EVERY_MS = 5_000;
const SUMS = ["opening", "deposits", "withdrawals", "users", "house"];

export class JournalTable {
  #form = byId("filters");
  #entries = []; // all that match in the range, newest first
  #range = null;
  #opened = null;
  #isPaused = false;
  #wantsOlder = false;
  #filterVersion = 0;
  #reconciledAt = -Infinity;

  constructor(methods, showMoment) {
    this.showMoment = showMoment;
    this.update = coalesced(() => this.#update());
    this.#form.kind.append(...methods.map((name) => new Option(name)));
    this.#form.onsubmit = (event) => event.preventDefault();
    this.#form.oninput = () => {
      this.#filterVersion++;
      [this.#entries, this.#range] = [[], null];
      this.#pause(false);
    };
    byId("pause").onclick = () => this.#pause(!this.#isPaused);
    byId("older").onclick = () => {
      this.#wantsOlder = true;
      this.#pause(true);
    };
    showRows(byId("reconciliation"), [], null, "Loading…");
    this.#show();
  }

  #pause(isPaused) {
    this.#isPaused = isPaused;
    byId("pause").textContent = isPaused ? "Go live" : "Pause";
    this.#show();
    this.update();
  }

  async #update() {
    const isOlder = this.#wantsOlder && this.#range !== null;
    this.#wantsOlder = false;
    if (this.#isPaused && !isOlder) return;
    const { kind, market, user, refused } = this.#form;
    if (!/^\d*$/.test(user.value.trim())) return note(byId("journal-note"), "A user is a whole number.", true);
    const question = {
      type: "entries",
      ...(isOlder ? { through: this.#range.after } : { after: this.#range?.through ?? 0 }),
      method: kind.value,
      market: market.value,
      user: user.value.trim() || null,
      only_refused: refused.checked,
      with_reconciliation: !isOlder && performance.now() - this.#reconciledAt > RECONCILE_EVERY_MS,
    };
    const version = this.#filterVersion;
    const isWanted = () => version === this.#filterVersion && (isOlder || !this.#isPaused) && !byId("operate").hidden;
    try {
      const answer = await askHistory(question, isWanted, (text) => note(byId("journal-note"), text));
      if (!answer) return;
      if (answer.reconciliation) this.#showReconciliation(answer.reconciliation, answer.through);
      if (isOlder) this.#takeOlder(answer);
      else this.#takeNewer(answer);
      this.#show();
    } catch (failure) {
      note(byId("journal-note"), failure.message, true);
    }
  }

  #takeNewer({ entries, after, through }) {
    const follows = after === this.#range?.through;
    this.#entries = [...entries, ...(follows ? this.#entries : [])];
    const [dropped] = this.#entries.splice(ROWS_MAX);
    this.#range = { after: dropped?.sequence ?? (follows ? this.#range.after : after), through };
  }

  #takeOlder({ entries, after }) {
    this.#entries.push(...entries);
    const dropped = this.#entries.splice(0, this.#entries.length - ROWS_MAX).at(-1);
    this.#range = { after, through: dropped ? dropped.sequence - 1 : this.#range.through };
  }

  #show() {
    const entries = new Map(this.#entries.map((entry) => [entry.sequence, entry]));
    const keys = [...entries.keys()].flatMap((each) => (each === this.#opened ? [each, -each] : [each]));
    const build = (key) => (key > 0 ? this.#row(entries.get(key)) : this.#story(entries.get(-key)));
    showRows(byId("journal"), keys, build, this.#range ? "No command in this range matches." : "Loading…");
    byId("older").disabled = !this.#range?.after;
    const range = this.#range && `Sequences ${figure(this.#range.after + 1)} to ${figure(this.#range.through)}`;
    note(byId("journal-note"), range ? range + (this.#isPaused ? ", paused" : ", live") : "");
  }

  #row(entry) {
    const open = element("button", { className: "link", title: "Show what it caused" }, figure(entry.sequence));
    const line = row(
      cell("", open),
      cell("text wide faint", when(entry.time)),
      cell("text", entry.method),
      cell("text wide clip", element("bdi", "", detailsText(entry))),
      cell(`text clip ${entry.error ? "error" : "faint"}`, causedText(entry)),
    );
    line.onclick = () => {
      this.#opened = this.#opened === entry.sequence ? null : entry.sequence;
      this.#pause(true);
    };
    return line;
  }

  #story(entry) {
    const unshown = entry.event_count - entry.events.length;
    const lines = entry.error ? [`Refused: ${entry.error.data}`] : entry.events.map(eventText);
    if (unshown) lines.push(`${figure(unshown)} more: tapebook inspect show ${entry.sequence}`);
    const story = cell(
      "text",
      element("p", "faint", `${dayAndClock(entry.time)}  ${fieldsText(entry.params)}`),
      element("ol", "", ...lines.map((line) => element("li", "", line))),
      element("button", { onclick: () => this.showMoment(entry) }, "Show this moment"),
    );
    story.colSpan = 5;
    return element("tr", "story", story);
  }

  #showReconciliation(assets, sequence) {
    this.#reconciledAt = performance.now();
    const places = SUMS.map((name) => columnPlaces(assets.map((each) => each[name])));
    const build = ([each]) =>
      row(
        cell("text", each.asset),
        ...SUMS.map((name, column) => cell("", aligned(each[name], places[column]))),
        cell(isZero(each.difference) ? "buy" : "error", figure(each.difference)),
      );
    showRows(byId("reconciliation"), assets.map((each) => [each, places]), build, "No assets are set up.");
    const isBalanced = assets.every((each) => isZero(each.difference));
    const verdict = isBalanced ? "The books balance" : "The books do not balance";
    note(byId("reconciled"), `${verdict} at sequence ${figure(sequence)}`, !isBalanced);
  }
}
