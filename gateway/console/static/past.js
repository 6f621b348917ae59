// The time slider: a book and a user's balances as they were after any command.

import { showBalances } from "./account.js";
import { showBook } from "./book.js";
import { byId, coalesced, element, note } from "./dom.js";
import { dayAndClock, figure } from "./figures.js";
import { askHistory } from "./operator.js";

export class TimeSlider {
  #form = byId("moment");
  #last = null;

  constructor(markets) {
    this.markets = markets;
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
    this.#last = last;
    if (!this.#form.slider.matches(":active")) this.#form.slider.max = last;
    if (isFirst) this.#go(last);
  }

  showEntry({ sequence, params }) {
    if (this.markets.has(params.market)) this.#form.market.value = params.market;
    if (params.user_id !== undefined) this.#form.user.value = params.user_id;
    this.#form.slider.max = Math.max(this.#last, sequence);
    this.#go(sequence);
    this.#form.scrollIntoView({ block: "nearest" });
  }

  #go(sequence) {
    this.#form.slider.value = this.#form.sequence.value = sequence;
    this.update();
  }

  #question() {
    const { sequence, market, user } = this.#form;
    return { type: "past", sequence: sequence.value.trim(), market: market.value, user: user.value.trim() };
  }

  async #update() {
    const question = this.#question();
    const [status, view] = [byId("past-note"), byId("past-book").parentNode];
    view.ariaBusy = true;
    if (!/^\d+$/.test(question.sequence) || !/^\d+$/.test(question.user)) {
      return note(status, "The sequence and the user are whole numbers.", true);
    }
    // A quick answer is shown even if the slider has moved on, so that a drag plays the past.
    let isSlow = false;
    const isWanted = () => !isSlow || JSON.stringify(question) === JSON.stringify(this.#question());
    const onProgress = (text) => {
      isSlow = true;
      note(status, text);
    };
    try {
      const past = await askHistory(question, isWanted, onProgress);
      if (past) this.#show(past, question);
      view.ariaBusy = !past;
    } catch (failure) {
      note(status, failure.message, true);
    }
  }

  #show({ sequence, time, book, balances }, question) {
    const phase = book && book.phase !== "open" ? `, ${book.phase}` : "";
    note(byId("past-note"), sequence ? `After ${figure(sequence)}, ${dayAndClock(time)}${phase}` : "Before the first command");
    if (book) showBook(byId("past-book"), book, this.markets.get(question.market));
    else byId("past-book").replaceChildren(element("p", "empty", "The market did not exist yet."));
    const named = balances.map((each) => [each.account ? `${each.asset} in ${each.account}` : each.asset, each]);
    showBalances(byId("past-balances"), Object.fromEntries(named), `User ${question.user} held nothing.`);
  }
}
