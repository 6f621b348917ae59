// The Operate page: its lock, the health, the plots, the snapshots and the markets' phases.

import { byId, cell, element, note, row, showRows, sleep } from "./dom.js";
import { figure, when } from "./figures.js";
import { JournalTable } from "./journal.js";
import { ask, loadPage } from "./operator.js";
import { TimeSlider } from "./past.js";
import { Plot } from "./plot.js";

const POLL_MS = 1000;
const POLLS_A_SNAPSHOT_LIST = 3;
const ACTIONS = {
  "market.halt": ["Halt", "New orders will be refused. Cancels still work."],
  "market.resume": ["Resume", "Orders will be taken and matched again."],
  "call.start": ["Start auction", "Limit orders will rest without matching, until the auction is executed."],
  "call.execute": ["Execute auction", "All that crosses will trade at one price, and the market will reopen."],
};
const OFFERED = { open: ["market.halt", "call.start"], halted: ["market.resume", "call.start"], call: ["call.execute"], retired: [] };

const isDenied = (failure) => failure.status === 401 || failure.status === 403;
const size = (bytes) => (bytes < 2 ** 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / 2 ** 20).toFixed(1)} MiB`);

export class OperatePage {
  #isUnlocked = false;
  #totals = null;
  #health = "";

  constructor(markets, refreshMarkets, warn) {
    Object.assign(this, { markets, refreshMarkets, warn });
    byId("unlock").onsubmit = (event) => {
      event.preventDefault();
      sessionStorage.token = event.target.token.value.trim();
      this.open();
    };
  }

  async open() {
    if (this.#isUnlocked || !sessionStorage.token) return;
    this.#isUnlocked = true;
    let methods;
    try {
      methods = await ask("methods");
      byId("operate").replaceChildren(...(await loadPage()).body.children);
    } catch (failure) {
      this.#isUnlocked = false;
      if (isDenied(failure)) delete sessionStorage.token;
      return note(byId("unlock-error"), failure.status === 401 ? "That is not the operator’s token." : failure.message, true);
    }
    this.plots = Object.fromEntries(["rates", "commit", "lag"].map((name) => [name, new Plot(byId(`plot-${name}`))]));
    this.slider = new TimeSlider(this.markets);
    this.journal = new JournalTable(methods, (entry) => this.slider.showEntry(entry));
    byId("take-snapshot").onclick = () => ask("action", { method: "asset.backup" }).catch((failure) => this.warn(failure.message));
    this.showMarkets();
    this.#poll();
  }

  showMarkets() {
    if (!this.journal) return;
    for (const select of [byId("filters").market, byId("moment").market]) {
      const listed = new Set([...select.options].map((option) => option.value));
      select.append(...[...this.markets.keys()].filter((name) => !listed.has(name)).map((name) => new Option(name, name)));
    }
    const button = (name, method) => element("button", { onclick: () => this.#confirm(name, method) }, ACTIONS[method][0]);
    const build = ([name, phase]) =>
      row(
        cell("text", name),
        cell("text", element("span", phase === "open" ? "tag buy" : "tag warn", phase)),
        cell("", ...OFFERED[phase].map((method) => button(name, method))),
      );
    showRows(byId("phases"), [...this.markets.values()].map((each) => [each.name, each.phase]), build, "No markets are set up.");
  }

  #confirm(market, method) {
    const dialog = byId("confirm");
    byId("question").textContent = `${ACTIONS[method][0]}: ${market}`;
    byId("consequence").textContent = ACTIONS[method][1];
    dialog.returnValue = "";
    dialog.onclose = async () => {
      if (!dialog.returnValue) return;
      try {
        const { price, volume } = await ask("action", { method, market });
        note(byId("phase-note"), price ? (volume === "0" ? "Nothing crossed." : `${figure(volume)} traded at ${figure(price)}.`) : "");
      } catch (failure) {
        note(byId("phase-note"), failure.message, true);
      }
      this.refreshMarkets();
    };
    dialog.showModal();
  }

  async #poll() {
    let hasFailed = false;
    for (let polls = 0; ; polls++, await sleep(POLL_MS)) {
      if (document.hidden) continue;
      try {
        this.#plot(await ask("metrics"));
        this.#showHealth(this.#totals.conditions);
        if (!byId("operate").hidden) {
          this.slider.reach(this.#totals.sequence);
          this.journal.update();
          if (polls % POLLS_A_SNAPSHOT_LIST === 0) this.#showSnapshots(await ask("snapshots"));
        }
        if (hasFailed) this.warn("");
        hasFailed = false;
      } catch (failure) {
        if (isDenied(failure)) return location.reload(); // the token has changed: back to the lock
        hasFailed = true;
        this.warn(`The operator’s figures are out of date. ${failure.message}.`);
      }
    }
  }

  #showHealth(conditions) {
    const shown = JSON.stringify(conditions);
    if (shown === this.#health) return; // or a screen reader would say it again each second
    this.#health = shown;
    const item = ({ name, is_reason, text, detail }) =>
      element("li", is_reason ? "error" : "warn", `${is_reason ? "Not ready" : "Warning"}: ${text}${detail && ` (${detail})`}. `, element("span", "faint", name));
    byId("conditions").replaceChildren(...(conditions.length ? conditions.map(item) : [element("li", "buy", "Nothing is wrong.")]));
  }

  #plot(totals) {
    const before = this.#totals;
    this.#totals = totals;
    const { clock, followers } = totals;
    this.plots.lag.add(clock, Object.fromEntries(followers.map((each) => [each.name + (each.is_ready ? "" : " (down)"), each.lag])));
    if (!before || totals.commands < before.commands || clock <= before.clock) return; // a new start
    const gain = (name) => totals[name] - before[name];
    const rate = (name) => [name, gain(name) / (clock - before.clock)];
    this.plots.rates.add(clock, Object.fromEntries(["commands", "refusals", "commits"].map(rate)));
    this.plots.commit.add(clock, { mean: gain("commits") ? (1000 * gain("commit_seconds")) / gain("commits") : null });
  }

  #showSnapshots(snapshots) {
    const build = ({ sequence, time, bytes, is_named }) =>
      row(
        cell("", figure(sequence)),
        time === undefined ? cell("text error", "damaged") : cell("text faint", when(time)),
        cell("", size(bytes)),
        cell("text faint", is_named ? "kept" : "routine"),
      );
    showRows(byId("snapshots"), snapshots, build, "No snapshot has been taken yet.");
  }
}
