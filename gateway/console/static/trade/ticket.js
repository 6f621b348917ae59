// The order form. What was typed is sent digit for digit, or not at all.

import { byId, note, pairs } from "../dom.js";
import { figure, fromUnits, isZero, percent, toUnits } from "../figures.js";
import { fill, peekNumber } from "../parts/numbers.js";
import { Mistake, PHASE_MEANINGS, attempt, onSubmit } from "../parts/words.js";
import { freshId } from "../requests.js";
import { askIfFar } from "./distance.js";
import { readAmount, readPrice, send } from "./sending.js";
import { amountFor } from "./sizing.js";

// Each order whose fate is unknown keeps its id in the tab, so it can't be placed twice.
const unanswered = () => JSON.parse(sessionStorage.unansweredOrders ?? "{}");
const keepId = (name, id) => (sessionStorage.unansweredOrders = JSON.stringify({ ...unanswered(), [name]: id }));

export class Ticket {
  #form = byId("ticket");

  constructor(venue, session, account) {
    Object.assign(this, { venue, session, account });
    const form = this.#form;
    form.oninput = ({ target }) => {
      if (target.name === "side") form.trigger.value = this.#isSell ? "FALL" : "RISE"; // a stop-loss, as a rule
      this.#show();
    };
    onSubmit(form, byId("outcome"), () => (session.key ? this.#place() : session.ask()));
    for (const each of byId("shares").children) {
      each.onclick = () => (session.key ? attempt(byId("outcome"), () => this.#size(BigInt(each.value))) : session.ask());
    }
    byId("try-demo").onclick = () => session.signIn(venue.setup.demo_key);
    byId("skip").onclick = () => form.querySelector(":checked").focus();
    for (const source of [venue, account]) source.addEventListener("change", () => this.#show());
    session.addEventListener("change", () => {
      if (!session.key) note(byId("outcome"), "");
      this.#show();
    });
  }

  get #isSell() {
    return this.#form.side.value === "sell";
  }

  get #hasPrice() {
    return this.#form.kind.value.endsWith("limit");
  }

  get #isStop() {
    return this.#form.kind.value.startsWith("stop");
  }

  setMarket(market) {
    this.market = market;
    this.#form.inert = false;
    const { price, stop, amount } = this.#form;
    for (const [input, unit] of [[price, market.money], [stop, market.money], [amount, market.stock]]) {
      input.value = "";
      input.nextElementSibling.textContent = unit;
    }
    note(byId("outcome"), "");
    this.#show();
  }

  setPrice(price) {
    fill(this.#isStop && !this.#hasPrice ? this.#form.stop : this.#form.price, price);
    this.#show();
  }

  focusAmount() {
    this.#form.amount.focus();
  }

  #show() {
    const { market, account, session } = this;
    if (!market) return;
    const { price, post, amount } = this.#form;
    price.closest("label").hidden = !this.#hasPrice;
    post.closest("label").hidden = !this.#hasPrice || this.#isStop;
    byId("stop-fields").hidden = !this.#isStop;
    amount.placeholder = isZero(market.min_amount) ? "" : `min ${market.min_amount}`;
    const spent = this.#isSell ? market.stock : market.money;
    const available = account.available(spent);
    const { maker, taker } = account.rates(market);
    pairs(byId("estimate"), [
      ["Available", available ? `${figure(available)} ${spent}` : "–"],
      ["Value", this.#value()],
      ["Fee, maker / taker", `${percent(maker)} / ${percent(taker)}`],
    ]);
    note(byId("obstacle"), this.#obstacle());
    note(byId("place"), session.key ? `${this.#isSell ? "Sell" : "Buy"} ${market.stock}` : "Sign in to trade");
    byId("try-demo").hidden = !this.venue.setup.demo_key || session.key !== null;
  }

  #obstacle() {
    if (this.account.user?.suspended) return "The operator has suspended your trading.";
    if (!this.market.is_public) return "This market is for another account than the console’s, so you can only watch it.";
    return PHASE_MEANINGS[this.market.phase] ?? "";
  }

  #value() {
    const { money_prec, stock_prec, money } = this.market;
    if (!this.#hasPrice) return "At the book’s prices";
    const [price, amount] = [peekNumber(this.#form.price, money_prec), peekNumber(this.#form.amount, stock_prec)];
    if (!price || !amount) return "–";
    const units = toUnits(price, money_prec) * toUnits(amount, stock_prec);
    return `${figure(fromUnits(units, money_prec + stock_prec), money_prec)} ${money}`;
  }

  async #readPrices() {
    const { market } = this;
    const stop = this.#isStop ? await readPrice(this.#form.stop, market, "The stop price") : null;
    return { stop, price: this.#hasPrice ? await readPrice(this.#form.price, market) : null };
  }

  async #size(share) {
    const { market } = this;
    const { price, stop } = this.#isSell ? {} : await this.#readPrices();
    const amount = await amountFor({ market, isSell: this.#isSell, price: price ?? stop }, share, this.account);
    if (market === this.market) fill(this.#form.amount, amount);
    this.#show();
  }

  async #place() {
    const { market, venue, session } = this;
    if (!market.is_public) throw new Mistake("Nothing was sent: you can only watch this market.");
    const { trigger, post, amount } = this.#form;
    const order = { market, isSell: this.#isSell, falls: trigger.value === "FALL", ...(await this.#readPrices()), amount: await readAmount(amount, market) };
    const terms = {
      symbol: market.name, // STOCK_MONEY would be the first market of these two assets
      direction: order.isSell ? "SHORT" : "LONG",
      type: order.price ? "LIMIT" : "MARKET",
      quantity: order.amount,
      price: order.price,
      stopPrice: order.stop,
      trigger: order.stop && trigger.value,
      postOnly: post.checked && !post.closest("label").hidden,
      source: "console",
    };
    this.#show();
    note(byId("outcome"), "");
    const name = JSON.stringify([session.key.access_key, terms]);
    const earlierId = unanswered()[name];
    if (!earlierId) await askIfFar(order);
    note(byId("outcome"), "Sending…");
    const clientOrderId = earlierId ?? freshId();
    keepId(name, clientOrderId);
    try {
      const outcome = await send(venue, session, "spots:createOrder", { order: { ...terms, clientOrderId } }, order);
      keepId(name, undefined);
      return earlierId ? `${outcome} It was sent more than once, and placed once.` : outcome;
    } catch (failure) {
      if (!failure.isInDoubt) {
        keepId(name, earlierId);
        throw failure;
      }
      throw Object.assign(failure, { advice: "The order may have been placed. Sending it again unchanged will not place it twice." });
    }
  }
}
