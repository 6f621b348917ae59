// What the exchange says of the signed-in user: their terms, balances and open orders.

import { coalesced, sleep } from "../dom.js";
import { fromUnits, isZero, toUnits } from "../figures.js";
import { namesOf } from "../parts/orders.js";

export const OPEN_ROWS_MAX = 1000; // of one answer
const REFRESH_REST_MS = 400;
const POST_ONLY = 128;

// The signed API's order, in the shape of parts/orders.js.
function orderOf(order, market) {
  return {
    id: order.id,
    time: order.createdAt / 1000,
    market: namesOf(market),
    isSell: order.direction === "SHORT",
    isPostOnly: Boolean(order.features & POST_ONLY),
    price: order.type === "LIMIT" ? order.price : null,
    stop: order.status.startsWith("STOP_") ? order.triggerOn : null,
    falls: order.triggerDirection === "SHORT",
    amount: order.quantity,
    filled: difference(order.quantity, order.unfilledQuantity, market.stock_prec),
    average: isZero(order.fillPrice) ? null : order.fillPrice,
    fee: order.fee,
    feeAsset: order.chargeQuote ? market.money : market.stock,
    ending: order.status === "STOP_FAILED" ? "stop_failed" : order.endReason,
  };
}

const difference = (a, b, places) => fromUnits(toUnits(a, places) - toUnits(b, places), places);

// It sends "change" after each reading.
export class Account extends EventTarget {
  user = null; // as `spots:user` gives it
  balances = null;
  orders = [];
  failure = null;

  constructor(venue, socket, session) {
    super();
    Object.assign(this, { venue, session });
    // A push says that something changed. Asking again is right whatever was missed before it.
    this.refresh = coalesced(() => this.#load().then(() => sleep(REFRESH_REST_MS)));
    for (const push of ["order.update", "order.update_stop", "asset.update"]) socket.on(push, this.refresh);
    session.addEventListener("change", async () => {
      if (session.key) await Promise.all([socket.subscribe("order"), socket.subscribe("asset")]);
      else this.#take({ user: null, balances: null, orders: [], failure: null });
      this.refresh();
    });
    // No push tells of new fees or a suspension, and with no WebSocket none tells of anything.
    venue.addEventListener("change", () => (this.failure || !this.user || !socket.isOpen ? this.refresh() : this.#loadUser()));
  }

  rates(market) {
    const own = this.user?.fees[market.symbol];
    return { maker: own?.makerFeeRate ?? market.maker_fee, taker: own?.takerFeeRate ?? market.taker_fee };
  }

  available(asset) {
    return this.balances?.[asset]?.available ?? null;
  }

  async ordersOf(orders) {
    if (!orders.every((order) => this.venue.bySymbol(order.symbol))) await this.venue.refresh();
    return orders.map((order) => orderOf(order, this.venue.bySymbol(order.symbol)));
  }

  #take(facts) {
    Object.assign(this, facts);
    this.dispatchEvent(new Event("change"));
  }

  async #loadUser() {
    const { key } = this.session;
    const user = await this.session.call("spots:user").catch(() => this.user);
    if (key === this.session.key && JSON.stringify(user) !== JSON.stringify(this.user)) this.#take({ user });
  }

  async #load() {
    const { session } = this;
    const { key } = session;
    if (!key) return;
    let facts;
    try {
      const [open, user] = await Promise.all([session.call("spots:open"), session.call("spots:user")]);
      facts = { user, balances: open.account, orders: await this.ordersOf(open.order), failure: null };
    } catch (failure) {
      facts = { failure };
    }
    if (key === session.key) this.#take(facts);
  }
}
