// The time slider: a book and a user's balances as they were after any command.

import { byId, coalesced, element, note, showOptions } from "../dom.js";
import { dayAndClock, figure } from "../figures.js";
import { Balances, holding } from "../parts/balances.js";
import { showBook } from "../parts/book.js";
import { readWhole } from "../parts/numbers.js";
import { inWords } from "../parts/words.js";
import { askHistory } from "./calls.js";

export class TimeSlider {
  #form = byId("moment");
  #last = null;

  constructor(venue) {
    this.markets = venue.markets;
    this.balances = new Balances(byId("past-balances"));
    const offer = () => showOptions(this.#form.market, [...venue.markets.keys()].map((name) => [name, name]));
    venue.addEventListener("change", offer);
    offer();
    this.update = coalesced(() => this.#update());
    const { slider, sequence, latest } = this.#form;
    this.#form.onsubmit = (event) => event.preventDefault();
    this.#form.oninput = ({ target }) => {
      if (target === slider) sequence.value = slider.value;
      if (target === sequence) slider.value = sequence.value;
      this.update();
    };
    latest.onclick = () => this.#go(this.#last);
  }

  // The journal has grown. The slider keeps its sequence, and its scale while it is being held.
  reach(last) {
    const isFirst = this.#last === null;
    this.#last = Math.max(last, this.#last);
    if (!this.#form.slider.matches(":active")) this.#form.slider.max = this.#last;
    if (isFirst) this.#go(last);
  }

  showEntry({ sequence, params }) {
    if (this.markets.has(params.market)) this.#form.market.value = params.market;
    if (params.user_id !== undefined) this.#form.user.value = params.user_id;
    this.#form.slider.max = this.#last = Math.max(this.#last, sequence);
    this.#go(sequence);
    this.#form.scrollIntoView({ block: "nearest" });
  }

  #go(sequence) {
    this.#form.slider.value = this.#form.sequence.value = sequence;
    this.update();
  }

  #question() {
    const { sequence, market, user } = this.#form;
    return { type: "past", sequence: String(readWhole(sequence, "A sequence")), market: market.value, user: String(readWhole(user, "A user’s id")) };
  }

  async #update() {
    const [status, view] = [byId("past-note"), byId("past-book").parentNode];
    view.ariaBusy = true;
    // A quick answer is shown even if the slider has moved on, so that a drag plays the past.
    let isSlow = false;
    const onProgress = (text) => {
      isSlow = true;
      note(status, text);
    };
    try {
      const question = this.#question();
      const isWanted = () => !isSlow || JSON.stringify(question) === JSON.stringify(this.#question());
      const past = await askHistory(question, isWanted, onProgress);
      if (past) this.#show(past, question);
      view.ariaBusy = !past;
    } catch (failure) {
      note(status, inWords(failure), true);
    }
  }

  #show({ sequence, time, book, balances }, question) {
    const phase = book && book.phase !== "open" ? `, ${book.phase}` : "";
    note(byId("past-note"), sequence ? `After ${figure(sequence)}, ${dayAndClock(time)}${phase}` : "Before the first command");
    if (book) showBook(byId("past-book"), book, this.markets.get(question.market));
    else byId("past-book").replaceChildren(element("p", "empty", "The market did not exist yet."));
    const held = balances.map(({ asset, account, available, freeze }) => [holding(asset, account), { available, frozen: freeze }]);
    this.balances.show(held, `User ${question.user} held nothing.`);
  }
}
