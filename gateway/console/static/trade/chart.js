// Feeds the candle chart: the history of the chosen market and interval, and then its pushes.

import { button, byId, press } from "../dom.js";
import { inWords } from "../parts/words.js";
import { serverTime } from "../signed.js";
import { CANDLES_MAX, Candles } from "./candles.js";

const INTERVALS = { "1s": 1, "5s": 5, "15s": 15, "1m": 60, "5m": 300, "15m": 900, "1h": 3600, "4h": 14_400, "1d": 86_400 };
const RETRY_MS = 3000;

// A young market has few minutes to show, so it opens on shorter candles.
const intervalFor = (minutes) => [[5, 1], [15, 5], [45, 15]].find(([under]) => minutes < under)?.[1] ?? 60;

export class Chart {
  #chosen = null;
  #request = 0;
  #isLoaded = false;

  constructor(socket) {
    this.socket = socket;
    this.candles = new Candles(byId("candles"), byId("candle"));
    socket.on("open", () => this.#load());
    socket.on("kline.update", (...rows) => this.#isLoaded && this.candles.add(rows));
    for (const [name, seconds] of Object.entries(INTERVALS)) {
      const choose = () => {
        this.#chosen = seconds;
        this.#load();
      };
      byId("intervals").append(button(name, choose, { value: seconds }));
    }
  }

  setMarket(market) {
    this.market = market;
    this.#load();
  }

  async #load() {
    const { market, socket, candles } = this;
    if (!market) return;
    const request = ++this.#request;
    const history = (interval) => {
      const now = Math.ceil(serverTime());
      return socket.call("kline.query", market.name, now - CANDLES_MAX * interval, now + interval + 5, interval);
    };
    this.#isLoaded = false;
    candles.reset(market, this.#chosen, "Loading…");
    try {
      const interval = this.#chosen ?? intervalFor((await history(60)).length);
      if (request !== this.#request) return;
      press(byId("intervals"), interval);
      await socket.call("kline.subscribe", market.name, interval);
      const rows = await history(interval);
      if (request !== this.#request) return;
      candles.reset(market, interval, "No trades yet.");
      candles.add(rows);
      this.#isLoaded = true;
    } catch (failure) {
      if (request !== this.#request || !failure.status) return;
      candles.reset(market, this.#chosen, inWords(failure));
      setTimeout(() => request === this.#request && this.#load(), RETRY_MS);
    }
  }
}
