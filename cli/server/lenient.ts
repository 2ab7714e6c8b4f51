// Firmware often writes its HTTP by hand. The first request of each connection is looked at before Node's parser sees
// it. One that is not regular is put right if that is safe, and is the last on its connection.
import { createServer, type RequestListener, type Server, type ServerResponse, STATUS_CODES } from "node:http";
import { Socket } from "node:net";
import { Duplex } from "node:stream";
import { gunzipSync } from "node:zlib";
import { MAX_REQUEST_BYTES } from "../../functions/api/adapter.ts";
import { problemResult } from "../../functions/gateway.ts";
import { bodyTooLarge } from "../../functions/ingest/request.ts";
import { LIMITS } from "../../shared/codec/limits.ts";
import { codeOf, Refusal } from "../../shared/model/refusal.ts";
import { hasValuesInUrl, LENGTH_REQUIRED } from "./gateway.ts";
import { type Head, headOf, LONGEST_HEAD, statedLength, textOf, unmeasured } from "./request-head.ts";

/** How long a sender may be silent: in its head or a measured body, before a body of unknown length, and after what may be all of it. */
const SILENCE_MS = { head: 60_000, body: 5000, end: 1000 };

/** Firmware that counts its bytes by hand sends no more than this. */
const CHECKED_BODY = 65_536;

const isBlank = (text: string): boolean => !/[^\0\x1a\s]/.test(text);

export interface LenientServer {
  readonly server: Server;
  /** Drops the connections whose first request has not been read yet, of which the server knows nothing. */
  dropUnread(): void;
}

export function createLenientServer(listener: RequestListener): LenientServer {
  const server = createServer({ keepAliveTimeout: 65_000, requireHostHeader: false }, listener);
  // A sender that closes its half of the connection after the request still waits for the reply.
  Object.assign(server, { httpAllowHalfOpen: true });
  const [parse] = server.listeners("connection") as [(connection: Duplex) => void];
  const unread = new Set<Socket>();
  const answering = new WeakMap<Duplex, ServerResponse>();
  server.prependListener("request", ({ socket }, response) => {
    answering.set(socket, response);
    if (!(socket instanceof Socket)) response.shouldKeepAlive = false;
  });
  server.on("clientError", (error, connection) => {
    const response = answering.get(connection);
    if (!response?.req.complete || response.writableEnded) refuse(connection, unreadable(causeOf(error)));
    // A NUL after the body must not cost the request its reply. Anything else shows that the body was cut short.
    else if (!isBlank(unparsedIn(error))) refuse(connection, CUT_SHORT);
    else response.shouldKeepAlive = false;
  });
  server.removeAllListeners("connection").on("connection", async (socket: Socket) => {
    unread.add(socket.on("error", () => {}));
    const connection = await regular(socket);
    unread.delete(socket);
    if (connection instanceof Refusal) refuse(socket, connection);
    else if (connection && !socket.destroyed) parse.call(server, connection.resume());
    else socket.destroy();
  });
  return { server, dropUnread: () => unread.forEach((socket) => void socket.destroy()) };
}

/** The connection with a first request that Node can read, or undefined if none comes. */
async function regular(socket: Socket): Promise<Duplex | Refusal | undefined> {
  let [bytes, head] = [Buffer.alloc(0), undefined as Head | undefined];
  while (!head) {
    const chunk = await nextChunk(socket, SILENCE_MS.head);
    if (typeof chunk === "string")
      return bytes.length > 0 ? unreadable("its headers do not end with an empty line") : undefined;
    bytes = Buffer.concat([bytes, chunk]);
    if (bytes[0] === 0x16) return unreadable("it is in TLS, and this server speaks plain HTTP");
    head = headOf(bytes);
    if (!head && bytes.length >= LONGEST_HEAD) return unreadable(CAUSES.HPE_HEADER_OVERFLOW);
  }

  const length = statedLength(head);
  if (length !== undefined && length <= CHECKED_BODY) {
    while (bytes.length < head.length + length) {
      const chunk = await nextChunk(socket, SILENCE_MS.head);
      if (typeof chunk === "string") return unreadable(CAUSES.HPE_INVALID_EOF_STATE);
      bytes = Buffer.concat([bytes, chunk]);
    }
    // Node would take the C that is left of `21°C` for the start of CONNECT.
    const surplus = bytes.toString("latin1", head.length + length);
    if (!isBlank(surplus) && !/^\s*[A-Z]+ \//.test(surplus)) return CUT_SHORT;
  }

  const [event, rest] = [unmeasured(head), bytes.subarray(head.length)];
  if (head.isRegular && !event && !head.lines.some((line) => /^connection:\s*close| HTTP\/1\.0$/i.test(line))) {
    socket.unshift(bytes);
    return socket;
  }
  // After a request that says it is the last, Node drops further bytes in silence. They would show a wrong length.
  const lines = [...head.lines.filter((line) => !/^connection:/i.test(line)), "Connection: keep-alive"];
  if (!event) return startingWith(Buffer.concat([Buffer.from(textOf(lines), "latin1"), rest]), socket);
  const body = await bodyOfUnknownLength(socket, rest, hasValuesInUrl(event));
  if (body instanceof Refusal) return body;
  return startingWith(
    Buffer.concat([Buffer.from(textOf([...lines, `Content-Length: ${body.length}`]), "latin1"), body]),
    socket,
  );
}

/** A body is taken only if its end is certain: the sender has closed its half, or has gone silent after whole JSON or gzip. */
async function bodyOfUnknownLength(socket: Socket, start: Buffer, mayBeEmpty: boolean): Promise<Buffer | Refusal> {
  const chunks = [start];
  for (let [size, waitMs] = [start.length, SILENCE_MS.end]; size <= MAX_REQUEST_BYTES; ) {
    const chunk = await nextChunk(socket, waitMs);
    if (typeof chunk !== "string") {
      [size, waitMs] = [size + chunk.length, SILENCE_MS.end];
      chunks.push(chunk);
      continue;
    }
    const body = Buffer.concat(chunks);
    const isEmpty = isBlank(body.toString("latin1"));
    if (isEmpty && mayBeEmpty) return Buffer.alloc(0);
    if (!isEmpty && (chunk === "end" || isWhole(body))) return body;
    if (chunk === "end" || waitMs === SILENCE_MS.body) return LENGTH_REQUIRED;
    waitMs = SILENCE_MS.body;
  }
  return bodyTooLarge();
}

function isWhole(body: Buffer): boolean {
  const text = body.toString("latin1").trim();
  try {
    if (body[0] === 0x1f) return gunzipSync(body, { maxOutputLength: LIMITS.unwrappedBytes }).length > 0;
    return typeof JSON.parse(text) === "object";
  } catch {
    return false;
  }
}

function nextChunk(socket: Socket, patienceMs: number): Promise<Buffer | "end" | "silence"> {
  return new Promise((resolve) => {
    const settle = (outcome: Buffer | "end" | "silence"): void => {
      clearTimeout(timer);
      socket.pause().off("data", settle).off("end", onEnd).off("close", onEnd);
      resolve(outcome);
    };
    const [onEnd, timer] = [(): void => settle("end"), setTimeout(settle, patienceMs, "silence")];
    if (socket.readableEnded || socket.destroyed) onEnd();
    else socket.on("data", settle).on("end", onEnd).on("close", onEnd).resume();
  });
}

/** The socket, as if these bytes came first. */
function startingWith(bytes: Buffer, socket: Socket): Duplex {
  const connection = new Duplex({
    read: () => void socket.resume(),
    write: (chunk, _, done) => void socket.write(chunk, done),
    final: (done) => void socket.end(done),
    destroy(error, done) {
      socket.destroy();
      done(error);
    },
  });
  connection.on("finish", () => connection.destroy()).push(bytes);
  socket.on("data", (chunk) => connection.push(chunk) || socket.pause());
  socket.on("end", () => connection.push(null)).on("close", () => connection.destroy());
  return connection;
}

const CAUSES = {
  HPE_HEADER_OVERFLOW: "its URL and headers have more than 16 KiB",
  HPE_INVALID_METHOD: "it does not start with a method such as POST. The Content-Length before it may be too small",
  HPE_INVALID_EOF_STATE: "it broke off. Its Content-Length may be too large",
  ERR_HTTP_REQUEST_TIMEOUT: "it did not end in time. Its Content-Length may be too large",
};

const unreadable = (why: string): Refusal =>
  new Refusal("invalid_request", `The request cannot be read as HTTP, and nothing of it was stored: ${why}.`);

const CUT_SHORT = new Refusal(
  "invalid_request",
  "The body is longer than its Content-Length says, so nothing was stored. Count bytes, not characters.",
);

const unparsedIn = ({ rawPacket, bytesParsed = 0 }: Error & { rawPacket?: Buffer; bytesParsed?: number }): string =>
  rawPacket?.toString("latin1", bytesParsed) ?? "";

const causeOf = (error: Error & { reason?: string }): string =>
  CAUSES[codeOf(error) as keyof typeof CAUSES] ?? error.reason?.toLowerCase() ?? error.message;

function refuse(connection: Duplex, refusal: Refusal): void {
  const { statusCode, headers, body } = problemResult(refusal);
  const lines = Object.entries({ ...headers, "content-length": Buffer.byteLength(body), connection: "close" });
  const head = textOf([`HTTP/1.1 ${statusCode} ${STATUS_CODES[statusCode]}`, ...lines.map((pair) => pair.join(": "))]);
  if (connection.writable) connection.end(head + body, () => connection.destroy());
  else connection.destroy();
}
