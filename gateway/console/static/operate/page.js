// The Operate page: the health above all, and below it the view that the address names.

import { byId, coalesced, note, sleep } from "../dom.js";
import { inWords } from "../parts/words.js";
import { fetchOwn, isDenied } from "./calls.js";
import { showUnanswered } from "./changes.js";
import { showHealth, showUnknownHealth } from "./health.js";
import { House } from "./house.js";
import { JournalTable } from "./journal.js";
import { Markets } from "./markets.js";
import { TimeSlider } from "./past.js";
import { Plots } from "./plots.js";
import { Proofs } from "./proofs.js";
import { Reconciliation } from "./reconciliation.js";
import { Snapshots } from "./snapshots.js";
import { UserView } from "./user.js";

const POLL_MS = 1000;
const POLLS_A_REFRESH = 4;
const VIEWS = ["overview", "users", "journal"];

export class OperatePage {
  #view = null;

  constructor(venue, setup, signOut) {
    Object.assign(this, { venue, signOut });
    this.plots = new Plots();
    this.slider = new TimeSlider(venue);
    this.journal = new JournalTable(venue, setup.methods, (entry) => this.slider.showEntry(entry));
    this.user = new UserView(venue);
    new Markets(venue);
    // A slow panel, such as one that waits for a replay, holds up no other.
    const refreshing = (panel) => coalesced(() => panel.refresh().catch((failure) => note(panel.status, inWords(failure), true)));
    const overview = [new House(), new Reconciliation(), new Snapshots(), new Proofs()];
    this.refreshes = { overview: overview.map(refreshing), users: [refreshing(this.user)], journal: [] };
    byId("no-rpc").hidden = setup.has_rpc;
    addEventListener("changed", () => {
      venue.refresh();
      this.#refresh();
    });
    showUnanswered();
    this.#poll();
  }

  open(view, user) {
    this.#view = VIEWS.includes(view) ? view : VIEWS[0];
    for (const name of VIEWS) {
      byId(`${name}-view`).hidden = name !== this.#view;
      byId(`to-${name}`).ariaCurrent = name === this.#view ? "page" : null;
    }
    if (this.#view === "users" && user) this.user.choose(user);
    if (this.#view === "journal" && this.sequence !== undefined) this.#followJournal();
    this.#refresh();
  }

  #refresh() {
    for (const refresh of this.refreshes[this.#view] ?? []) refresh();
  }

  #followJournal() {
    this.slider.reach(this.sequence);
    this.journal.update();
  }

  async #poll() {
    for (let polls = 1; ; polls++, await sleep(POLL_MS)) {
      if (document.hidden) continue;
      try {
        const totals = await fetchOwn("metrics");
        this.sequence = totals.sequence;
        showHealth(totals);
        this.plots.add(totals);
        if (byId("operate").hidden) continue;
        if (this.#view === "journal") this.#followJournal();
        if (polls % POLLS_A_REFRESH === 0) this.#refresh();
      } catch (failure) {
        if (isDenied(failure)) return this.signOut(); // the token has changed
        showUnknownHealth(inWords(failure));
      }
    }
  }
}
