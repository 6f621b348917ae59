// A user's own fee rates, which are typed and shown as percentages.

import { button, byId, showOptions } from "../dom.js";
import { fromUnits, percent, toUnits, trimmed } from "../figures.js";
import { readNumber } from "../parts/numbers.js";
import { Table } from "../parts/table.js";
import { Mistake, attempt, onSubmit } from "../parts/words.js";
import { change } from "./changes.js";

const OTHERS = "All other markets";
const SCOPE = "This is for their next orders through the public APIs. Open orders keep their rates.";

const where = (market) => (market ? `on ${market}` : "in every market that has none set for them");

async function readRate(input, name, places) {
  const rate = toUnits(await readNumber(input, name, { places, unit: "%", mayBeZero: true }), places);
  if (rate >= toUnits("100", places)) throw new Mistake(`${name} must be under 100%.`, input);
  return trimmed(fromUnits(rate, places + 2));
}

export class Fees {
  #form = byId("set-fees");

  constructor(venue) {
    this.venue = venue;
    const remove = ({ market }) =>
      button("Remove", () => attempt(byId("fees-note"), () => this.#remove(market)), { ariaLabel: `Remove the fees for ${market ?? OTHERS}` });
    this.table = new Table(byId("user-fees"), [
      ["Market", "text", (each) => each.market ?? OTHERS],
      ["Maker", "", (each) => percent(each.maker)],
      ["Taker", "", (each) => percent(each.taker)],
      ["", "", remove],
    ]);
    onSubmit(this.#form, byId("fees-note"), () => this.#set());
  }

  show({ user, terms }) {
    Object.assign(this, { user, fees: terms.fees });
    this.table.show(terms.fees, "This user pays each market’s own fees.");
    showOptions(this.#form.market, [[OTHERS, ""], ...this.venue.unretired.map(({ name }) => [name, name])]);
  }

  #present(name) {
    const market = this.venue.markets.get(name);
    const own = [name, null].map((wanted) => this.fees.find((each) => each.market === wanted)).find(Boolean);
    const rates = own ?? (market && { maker: market.maker_fee, taker: market.taker_fee });
    return rates ? `${percent(rates.maker)} / ${percent(rates.taker)}` : "Each market’s own";
  }

  async #set() {
    const { user } = this;
    const market = this.#form.market.value || null;
    const precisions = this.venue.unretired.filter(({ name }) => !market || name === market).map((each) => each.fee_prec);
    const places = Math.max(2, ...precisions) - 2; // the exchange refuses a rate that one of them cannot hold
    const maker = await readRate(this.#form.maker, "The maker’s fee", places);
    const taker = await readRate(this.#form.taker, "The taker’s fee", places);
    const facts = [["Maker", percent(maker)], ["Taker", percent(taker)], ["Until now, maker / taker", this.#present(market)]];
    await change({ title: `Set the fees of user ${user} ${where(market)}?`, text: SCOPE, facts, answers: ["Set fees"] }, "user.set_fees", [user, market, taker, maker]);
    return "The fees are set.";
  }

  async #remove(market) {
    const title = `Remove the fees of user ${this.user} ${market ? where(market) : "for all other markets"}?`;
    const text = [market ? "They will pay their rates for all other markets there, or else the market’s own." : "They will pay those markets’ own rates.", SCOPE];
    await change({ title, text, answers: ["Remove"] }, "user.set_fees", [this.user, market, null, null]);
    return "The fees are removed.";
  }
}
