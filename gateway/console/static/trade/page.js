// The Trade page: puts its panels together, and gives them the market that is chosen.

import { Account } from "./account.js";
import { Activity } from "./activity.js";
import { Chart } from "./chart.js";
import { Deals } from "./deals.js";
import { Depth } from "./depth.js";
import { Markets } from "./markets.js";
import { Ticket } from "./ticket.js";

export class TradePage {
  #market = null;
  #wanted = "";

  constructor(venue, socket, session) {
    this.venue = venue;
    const account = new Account(venue, socket, session);
    const ticket = new Ticket(venue, session, account);
    const activity = new Activity(venue, socket, session, account);
    this.panels = [new Markets(venue, socket), new Chart(socket), new Depth(socket, account, ticket), new Deals(socket), ticket, activity];
    venue.addEventListener("change", () => this.#choose());
  }

  // `name` is as the address has it.
  open(name = "") {
    this.#wanted = name;
    this.#choose();
  }

  #choose() {
    const named = [...this.venue.markets.values()].find((each) => encodeURIComponent(each.name) === this.#wanted);
    const market = named ?? this.#market ?? this.venue.unretired[0];
    if (!market || market === this.#market) return;
    this.#market = market;
    for (const panel of this.panels) panel.setMarket(market);
  }
}
