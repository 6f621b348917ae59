// HTTP requests to the web port, and the one kind of error that every request gives.

const TIMEOUT_MS = 15_000;

// `status` is 0 when no answer came, so that what was asked may or may not have been done.
export class Failure extends Error {
  constructor(error, status = 200) {
    const text = error.data ? `${error.message}: ${error.data}` : error.message;
    super(text[0].toUpperCase() + text.slice(1));
    this.code = error.code;
    this.status = status;
  }
}

export const noAnswer = () => new Failure({ message: "The exchange did not answer" }, 0);

// An id past 2^53 would be rounded into another, so it keeps its digits.
const withLargeIds = (key, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) ? (context?.source ?? `about ${value}`) : value;

export async function request(url, body, headers = {}) {
  let response, reply;
  try {
    const post = body && { method: "POST", body, headers: { "Content-Type": "application/json", ...headers } };
    response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS), headers, ...post });
    reply = JSON.parse(await response.text(), withLargeIds);
  } catch {
    throw noAnswer();
  }
  if (reply.error) throw new Failure(reply.error, response.status);
  return reply.result;
}
