// The exchange's markets and settings, read again every few seconds.

import { request } from "./requests.js";
import { setServerTime } from "./signed.js";

// It sends "change" after each reading, whether that worked or not.
export class Venue extends EventTarget {
  markets = new Map(); // a market stays one object, whose members change
  setup = null;
  failure = null;

  get unretired() {
    return [...this.markets.values()].filter((market) => market.phase !== "retired");
  }

  bySymbol(symbol) {
    return [...this.markets.values()].find((market) => market.symbol === symbol);
  }

  async refresh() {
    try {
      this.setup = await request("console/setup");
      this.failure = null;
      setServerTime(this.setup.time);
      for (const each of this.setup.markets) this.markets.set(each.name, Object.assign(this.markets.get(each.name) ?? {}, each));
    } catch (failure) {
      this.failure = failure;
    }
    this.dispatchEvent(new Event("change"));
  }
}
