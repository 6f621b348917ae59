// The plots of rates, commit time and lag, from the node's running totals.

import { byId } from "../dom.js";
import { Plot } from "./plot.js";

export class Plots {
  #before = null;

  constructor() {
    for (const name of ["rates", "commit", "lag"]) this[name] = new Plot(byId(`plot-${name}`));
  }

  add(totals) {
    const before = this.#before;
    this.#before = totals;
    const { clock, followers } = totals;
    this.lag.add(clock, Object.fromEntries(followers.map((each) => [each.name + (each.is_ready ? "" : " (down)"), each.lag])));
    if (!before || totals.commands < before.commands || clock <= before.clock) return; // a new start
    const gain = (name) => totals[name] - before[name];
    const rate = (name) => [name, gain(name) / (clock - before.clock)];
    this.rates.add(clock, Object.fromEntries(["commands", "refusals", "commits"].map(rate)));
    this.commit.add(clock, { mean: gain("commits") ? (1000 * gain("commit_seconds")) / gain("commits") : null });
  }
}
