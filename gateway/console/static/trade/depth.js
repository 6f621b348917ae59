// The live order book. A click or the arrow keys take a level's price into the order form.

import { byId } from "../dom.js";
import { figure, fromUnits, toUnits } from "../figures.js";
import { bookAfter, showBook } from "../parts/book.js";

const LEVELS = 20;

export class Depth {
  #book = null;
  #picked = null;

  constructor(socket, account, ticket) {
    Object.assign(this, { socket, account, ticket });
    socket.on("open", () => this.#subscribe());
    socket.on("depth.update", (...push) => this.#take(...push));
    account.addEventListener("change", () => this.#show());
    byId("grouping").onchange = () => this.#subscribe();
    byId("book").onpointerdown = ({ target }) => this.#pick(target.closest("[data-price]")?.dataset.price);
    byId("book").onkeydown = (event) => {
      if (!["ArrowUp", "ArrowDown", "Enter"].includes(event.key)) return;
      event.preventDefault();
      if (event.key === "Enter") ticket.focusAmount();
      else if (this.#book) this.#pick(this.#nextPrice(event.key === "ArrowUp"));
    };
  }

  setMarket(market) {
    [this.market, this.#book, this.#picked] = [market, null, null];
    const steps = [1n, 10n, 100n, 1000n].map((ticks) => fromUnits(ticks, market.money_prec));
    byId("grouping").replaceChildren(...steps.map((step, n) => new Option(figure(step), n ? step : "0")));
    this.#show();
    this.#subscribe();
  }

  #ticks(price) {
    return toUnits(price, this.market.money_prec);
  }

  #nextPrice(isUp) {
    const { asks, bids } = this.#book;
    const [ahead, behind] = isUp ? [asks, bids] : [bids, asks];
    if (!this.#picked) return ahead[0]?.[0];
    const isBeyond = ([price]) => price !== this.#picked && this.#ticks(price) > this.#ticks(this.#picked) === isUp;
    return [...behind.toReversed(), ...ahead].find(isBeyond)?.[0];
  }

  #pick(price) {
    if (!price) return;
    this.ticket.setPrice((this.#picked = price));
    this.#show();
  }

  #subscribe() {
    if (this.market) this.socket.subscribe("depth", this.market.name, LEVELS, byId("grouping").value);
  }

  #take(isWhole, push, name) {
    if (name !== this.market?.name || !(isWhole || this.#book)) return;
    this.#book = bookAfter(isWhole ? {} : this.#book, push, this.market);
    if (!this.#book) {
      console.error("the order book does not match the server's checksum");
      setTimeout(() => this.#subscribe(), 1000);
    }
    this.#show();
  }

  #show() {
    const { market } = this;
    if (!market) return;
    const own = this.account.orders.filter((order) => order.market.name === market.name && !order.stop);
    showBook(byId("book"), this.#book, market, new Set(own.map((order) => this.#ticks(order.price))), this.#picked);
  }
}
