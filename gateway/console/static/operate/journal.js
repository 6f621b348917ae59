// The journal as a live table.

import { byId, cell, coalesced, element, note, row, showOptions, showRows } from "../dom.js";
import { dayAndClock, figure, when } from "../figures.js";
import { readWhole } from "../parts/numbers.js";
import { inWords } from "../parts/words.js";
import { askHistory } from "./calls.js";
import { causedText, detailsText, eventText, fieldsText } from "./entries.js";

const ROWS_MAX = 300;

export class JournalTable {
  #form = byId("filters");
  #entries = []; // all that match in the range, newest first
  #range = null;
  #opened = null;
  #isPaused = false;
  #wantsOlder = false;
  #filterVersion = 0;

  constructor(venue, methods, showMoment) {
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
    const offer = () => showOptions(this.#form.market, [["All markets", ""], ...[...venue.markets.keys()].map((name) => [name, name])]);
    venue.addEventListener("change", offer);
    offer();
    this.#show();
  }

  #pause(isPaused) {
    this.#isPaused = isPaused;
    byId("pause").textContent = isPaused ? "Go live" : "Pause";
    this.#show();
    this.update();
  }

  #question(isOlder) {
    const { kind, market, user, refused } = this.#form;
    return {
      type: "entries",
      ...(isOlder ? { through: this.#range.after } : { after: this.#range?.through ?? 0 }),
      method: kind.value,
      market: market.value,
      user: user.value.trim() ? String(readWhole(user, "A user’s id")) : null,
      only_refused: refused.checked,
    };
  }

  async #update() {
    const isOlder = this.#wantsOlder && this.#range !== null;
    this.#wantsOlder = false;
    if (this.#isPaused && !isOlder) return;
    const version = this.#filterVersion;
    const isWanted = () => version === this.#filterVersion && (isOlder || !this.#isPaused) && this.#form.checkVisibility();
    try {
      const answer = await askHistory(this.#question(isOlder), isWanted, (text) => note(byId("journal-note"), text));
      if (!answer) return;
      if (isOlder) this.#takeOlder(answer);
      else this.#takeNewer(answer);
      this.#show();
    } catch (failure) {
      note(byId("journal-note"), inWords(failure), true);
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
      cell("text wide prose", element("bdi", "", detailsText(entry))),
      cell(`text prose ${entry.error ? "error" : "faint"}`, causedText(entry)),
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
}
