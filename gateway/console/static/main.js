// Starts the console: the theme, the connection, and which page the address names.

import { byId, sleep } from "./dom.js";
import { OperatePage } from "./operate.js";
import { request } from "./requests.js";
import { Session } from "./session.js";
import { setServerTime } from "./signed.js";
import { Socket } from "./socket.js";
import { TradePage } from "./trade.js";

const SETUP_EVERY_MS = 5_000;

function startTheme() {
  const root = document.documentElement.dataset;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  if (localStorage.theme) root.theme = localStorage.theme;
  prefersDark.onchange = () => dispatchEvent(new Event("theme"));
  byId("theme").onclick = () => {
    const isDark = root.theme ? root.theme === "dark" : prefersDark.matches;
    localStorage.theme = root.theme = isDark ? "light" : "dark";
    dispatchEvent(new Event("theme"));
  };
}

// The operator's token leaves the address at once, so that it is in no bookmark or screenshot.
function takeToken() {
  if (!location.hash.startsWith("#token=")) return;
  sessionStorage.token = new URLSearchParams(location.hash.slice(1)).get("token");
  history.replaceState(null, "", "#trade");
}

function warn(text) {
  Object.assign(byId("banner"), { textContent: text, hidden: !text });
}

const markets = new Map();

async function readSetup() {
  const setup = await request("console/setup");
  setServerTime(setup.time);
  for (const each of setup.markets) markets.set(each.name, Object.assign(markets.get(each.name) ?? {}, each));
  return setup;
}

startTheme();
takeToken();
let setup;
while (!(setup = await readSetup().catch((failure) => warn(`${failure.message}. Trying again…`)))) {
  await sleep(1000);
}
warn("");

const socket = new Socket(new URL(setup.websocket_url, location.href.replace(/^http/, "ws")).href);
const session = new Session(socket);
const trade = new TradePage(socket, session, markets);
const operate = new OperatePage(markets, refresh, warn);

function showConnection() {
  const { isOpen } = socket;
  byId("connection").textContent = isOpen ? "Live" : "Reconnecting";
  byId("connection").classList.toggle("live", isOpen);
  byId("trade").classList.toggle("stale", !isOpen);
  if (isOpen) warn("");
  showDemoOffer();
}

function showDemoOffer() {
  byId("try-demo").hidden = !setup.demo_key || session.key !== null || !socket.isOpen;
}

async function refresh() {
  setup = await readSetup().catch(() => setup);
  trade.open();
  operate.showMarkets();
  showDemoOffer();
}

function route() {
  takeToken();
  const [, page, market = ""] = location.hash.match(/^#(operate|trade)(?:\/(.*))?$/) ?? [null, "trade"];
  for (const name of ["trade", "operate"]) {
    byId(name).hidden = name !== page;
    byId(`to-${name}`).ariaCurrent = name === page ? "page" : null;
  }
  trade.open([...markets.keys()].find((name) => encodeURIComponent(name) === market));
  if (page === "operate") operate.open();
}

socket.on("open", showConnection);
socket.on("closed", showConnection);
socket.on("refused", (failure) => warn(`Some figures are not live. ${failure.message}`));
session.addEventListener("change", showDemoOffer);
byId("try-demo").onclick = () => session.signIn(setup.demo_key);
addEventListener("hashchange", route);
route();
setInterval(() => document.hidden || !socket.isOpen || refresh(), SETUP_EVERY_MS);
