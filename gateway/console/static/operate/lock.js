// The way into the Operate page, and out of it. A trader's browser never loads what lies behind.

import { byId, keepFocusAt, note } from "../dom.js";
import { inWords } from "../parts/words.js";
import { fetchOwn, isDenied, loadPage } from "./calls.js";

// The operator's token leaves the address at once, so that it is in no bookmark or screenshot.
export function takeToken() {
  if (!location.hash.startsWith("#token=")) return;
  sessionStorage.token = new URLSearchParams(location.hash.slice(1)).get("token");
  history.replaceState(null, "", "#trade");
}

// A new load leaves nothing on the page. Only the changes that are in doubt stay in the tab.
function signOut() {
  delete sessionStorage.token;
  history.replaceState(null, "", "#operate");
  location.reload();
}

export class Lock {
  #page = null;
  #place = [];
  #isOpening = false;

  constructor(venue) {
    this.venue = venue;
    byId("lock").onclick = signOut;
    byId("unlock").onsubmit = async (event) => {
      event.preventDefault();
      sessionStorage.token = event.target.token.value.trim();
      await this.open(...this.#place);
      if (this.#page) keepFocusAt(byId("conditions"));
    };
  }

  async open(...place) {
    this.#place = place;
    if (!this.#page && !this.#isOpening && sessionStorage.token) await this.#unlock();
    this.#page?.open(...this.#place);
  }

  async #unlock() {
    this.#isOpening = true;
    try {
      const setup = await fetchOwn("setup");
      const [markup, { OperatePage }] = await Promise.all([loadPage(), import("./page.js")]);
      byId("operate").replaceChildren(...markup.body.children);
      byId("lock").hidden = false;
      this.#page = new OperatePage(this.venue, setup, signOut);
    } catch (failure) {
      if (isDenied(failure)) delete sessionStorage.token;
      note(byId("unlock-error"), failure.status === 401 ? "That is not the operator’s token." : inWords(failure), true);
    }
    this.#isOpening = false;
  }
}
