// Starts the console, and shows the page that the address names.

import { stayConnected } from "./connection.js";
import { byId } from "./dom.js";
import { Lock, takeToken } from "./operate/lock.js";
import { ignoreRepeats } from "./parts/repeats.js";
import { Session } from "./session.js";
import { Socket } from "./socket.js";
import { startTheme } from "./theme.js";
import { TradePage } from "./trade/page.js";
import { Venue } from "./venue.js";

byId("unloaded").remove();
startTheme();
ignoreRepeats();
const venue = new Venue();
const socket = new Socket();
const pages = { trade: new TradePage(venue, socket, new Session(socket)), operate: new Lock(venue) };

function route() {
  takeToken();
  const [first, ...rest] = location.hash.slice(1).split("/");
  const page = first === "operate" ? "operate" : "trade";
  document.body.dataset.page = page;
  for (const name in pages) {
    byId(name).hidden = name !== page;
    byId(`to-${name}`).ariaCurrent = name === page ? "page" : null;
  }
  pages[page].open(...rest);
}

addEventListener("hashchange", route);
route();
stayConnected(venue, socket);
