import { type Handler, problemResult } from "../../functions/gateway.ts";
import { answerProbe, WRITTEN } from "../../functions/ingest/influx.ts";
import { answerWithoutStoring, errorResultFor } from "../../functions/ingest/preflight.ts";
import { bodyTooLarge, readRequest, tokensIn } from "../../functions/ingest/request.ts";
import { INFLUX_QUERY_PATH, RELAY_PATH } from "../../functions/ingest/routes.ts";
import { ApiError } from "../../shared/model/api-error.ts";
import { MAX_BODY_BYTES } from "../../shared/model/payload.ts";
import { isTokenText } from "../../shared/sources/token.ts";
import { createGateway } from "../server/http/gateway.ts";
import { createLenientServer } from "../server/http/lenient.ts";
import { type Listening, listen } from "../server/http/listen.ts";
import type { AcceptMessage } from "./accept.ts";

const RELAYED = { statusCode: 200, headers: { "content-type": "application/json" }, body: '{"status":"relayed"}' };

const elsewhere: Handler = async (event) =>
  event.rawPath === INFLUX_QUERY_PATH
    ? answerProbe(event)
    : problemResult(
        new ApiError(
          "not_found",
          "This is a relay. Devices post to /v1/ingest, and all other requests go to the server.",
        ),
      );

/**
 * Serves the ingest routes. The relay must work without the lake, so it cannot check tokens and passes any token on.
 */
export function listenForHttp(accept: AcceptMessage, host: string, port: number, ownToken: string): Promise<Listening> {
  const ingest: Handler = async (event) => {
    const answer = event.rawPath === RELAY_PATH ? elsewhere(event) : answerWithoutStoring(event);
    if (answer) return answer;
    const { bytes, hints } = readRequest(event);
    if (bytes.length > MAX_BODY_BYTES) return errorResultFor(event, bodyTooLarge(bytes.length));
    const token = tokensIn(event).find((text) => isTokenText(text) && text !== ownToken);
    if (await accept({ bytes, hints, token })) return hints.precision ? WRITTEN : RELAYED;
    return errorResultFor(
      event,
      new ApiError("unavailable", "The relay's spool is full, or cannot be written. Send it again."),
    );
  };
  return listen(createLenientServer(createGateway({ ingest, api: elsewhere })), host, port, "--http-port");
}
