// The WebSocket API. It connects again by itself, and says "open" each time for all to subscribe.

import { fromJson } from "./json.js";
import { Failure, TIMEOUT_SECONDS, noAnswer } from "./requests.js";

const PING_MS = 10_000;
const ANSWER_MS = 1000 * TIMEOUT_SECONDS;
const RETRY_MS_MIN = 250;
const RETRY_MS_MAX = 5_000;

export class Socket {
  isOpen = false;
  url = null;
  failedOpens = 0; // in a row
  #opening;
  #connection;
  #listeners = [];
  #waiting = new Map();
  #nextId = 1;
  #retryMs = RETRY_MS_MIN;

  start(url) {
    this.url = url;
    this.#connect();
    setInterval(() => this.isOpen && this.call("server.ping").catch(() => {}), PING_MS);
  }

  // `name` is a push's method, "open", "closed", or "refused" for a subscription that failed.
  on(name, listener) {
    this.#listeners.push([name, listener]);
  }

  call(method, ...params) {
    if (!this.isOpen) return Promise.reject(noAnswer("socket"));
    const id = this.#nextId++;
    this.#connection.send(JSON.stringify({ id, method, params }));
    const silence = setTimeout(() => this.reconnect(), ANSWER_MS);
    const reply = new Promise((resolve, reject) => this.#waiting.set(id, { resolve, reject }));
    return reply.finally(() => clearTimeout(silence));
  }

  subscribe(kind, ...params) {
    const report = (failure) => failure.status && this.#tell("refused", [failure]);
    return this.call(`${kind}.subscribe`, ...params).catch(report);
  }

  reconnect() {
    if (!this.#connection) return;
    Object.assign(this.#connection, { onopen: null, onmessage: null, onclose: null }).close();
    clearTimeout(this.#opening);
    this.#connection = null;
    if (!this.isOpen) this.failedOpens++;
    this.isOpen = false;
    for (const { reject } of this.#waiting.values()) reject(noAnswer("socket"));
    this.#waiting.clear();
    this.#tell("closed");
    setTimeout(() => this.#connect(), this.#retryMs * (0.5 + Math.random() / 2));
    this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS_MAX);
  }

  #connect() {
    try {
      this.#connection = new WebSocket(this.url);
    } catch {
      this.failedOpens = Infinity; // the browser forbids this address, so no later try can work
      return this.#tell("closed");
    }
    this.#opening = setTimeout(() => this.reconnect(), ANSWER_MS);
    this.#connection.onclose = () => this.reconnect();
    this.#connection.onmessage = (event) => this.#receive(fromJson(event.data));
    this.#connection.onopen = () => {
      clearTimeout(this.#opening);
      [this.isOpen, this.failedOpens] = [true, 0];
      this.#tell("open");
    };
  }

  #receive(message) {
    this.#retryMs = RETRY_MS_MIN;
    if (message.method) return this.#tell(message.method, [message.params].flat());
    const waiting = this.#waiting.get(message.id);
    this.#waiting.delete(message.id);
    if (message.error) waiting?.reject(new Failure(message.error));
    else waiting?.resolve(message.result);
  }

  #tell(name, params = []) {
    for (const [wanted, listener] of this.#listeners) if (wanted === name) listener(...params);
  }
}
