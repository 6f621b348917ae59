// The WebSocket API. It connects again by itself, and says "open" each time for all to subscribe.

import { Failure, noAnswer } from "./requests.js";

const PING_MS = 10_000;
const ANSWER_MS = 15_000;
const RETRY_MS_MIN = 250;
const RETRY_MS_MAX = 5_000;

export class Socket {
  isOpen = false;
  #url;
  #connection;
  #listeners = [];
  #waiting = new Map();
  #nextId = 1;
  #retryMs = RETRY_MS_MIN;

  constructor(url) {
    this.#url = url;
    this.#connect();
    setInterval(() => this.isOpen && this.call("server.ping").catch(() => {}), PING_MS);
  }

  // `name` is a push's method, "open", "closed", or "refused" for a subscription that failed.
  on(name, listener) {
    this.#listeners.push([name, listener]);
  }

  call(method, ...params) {
    if (!this.isOpen) return Promise.reject(noAnswer());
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
    this.#connection = null;
    this.isOpen = false;
    for (const { reject } of this.#waiting.values()) reject(noAnswer());
    this.#waiting.clear();
    this.#tell("closed");
    setTimeout(() => this.#connect(), this.#retryMs * (0.5 + Math.random() / 2));
    this.#retryMs = Math.min(2 * this.#retryMs, RETRY_MS_MAX);
  }

  #connect() {
    this.#connection = new WebSocket(this.#url);
    this.#connection.onclose = () => this.reconnect();
    this.#connection.onmessage = (event) => this.#receive(JSON.parse(event.data));
    this.#connection.onopen = () => {
      this.isOpen = true;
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
