// Keeps the page connected, and says why when it is not.

import { byId, coalesced, note } from "./dom.js";
import { inWords } from "./parts/words.js";

const REFRESH_MS = 5_000;
const FAILED_OPENS_TO_TELL = 2; // one may be only a restart

function socketFault({ url, failedOpens }) {
  if (failedOpens < FAILED_OPENS_TO_TELL) return "";
  if (location.protocol === "https:" && url.startsWith("ws:")) {
    return `There are no live prices: a browser does not let an HTTPS page open ${url}. The operator must set web.websocket_url to a wss:// address.`;
  }
  return `There are no live prices: the exchange answers, but its WebSocket at ${url} does not open. A proxy or a firewall may be blocking WebSockets, or the exchange may have too many connections. Trying again…`;
}

export function stayConnected(venue, socket) {
  let refusal = "";
  const refresh = coalesced(() => venue.refresh());

  function show() {
    const fault = venue.failure ? `${inWords(venue.failure)} Trying again…` : socketFault(socket);
    const isLive = socket.isOpen && !venue.failure;
    note(byId("connection"), isLive ? "Live" : fault ? "Offline" : "Connecting");
    byId("connection").classList.toggle("live", isLive);
    byId("trade").classList.toggle("stale", !isLive);
    note(byId("banner"), fault || refusal);
  }

  venue.addEventListener("change", () => {
    if (venue.setup && !socket.url) socket.start(new URL(venue.setup.websocket_url, location.href.replace(/^http/, "ws")).href);
    show();
  });
  socket.on("open", () => {
    refusal = "";
    if (venue.failure) refresh();
    show();
  });
  socket.on("closed", () => {
    byId("trade").classList.add("stale");
    byId("connection").classList.remove("live");
    note(byId("connection"), byId("banner").textContent ? "Offline" : "Connecting");
    refresh(); // its outcome tells a lost exchange from a lost WebSocket
  });
  socket.on("refused", (failure) => {
    refusal = `Some figures are not live. ${inWords(failure)}`;
    show();
  });
  for (const event of ["online", "offline", "visibilitychange"]) addEventListener(event, refresh);
  setInterval(() => document.hidden || refresh(), REFRESH_MS);
  refresh();
}
