import { MAX_BODY_BYTES, type Receipt } from "../../shared/model/payload.ts";
import { hrefOf } from "../address.ts";
import { RequestError, request, type SourceOptions, send } from "../api.ts";
import { changesTo } from "../parts/option-fields.ts";

export interface Upload {
  readonly name: string;
  readonly body: Blob;
  readonly base64: string;
}

/** A larger file is gzipped, because it is sent again each time an option changes. */
const GZIP_ABOVE_BYTES = 2 ** 20;

/** A larger file would exceed the limit once unwrapped. */
const MAX_UNWRAPPED_BYTES = 32 * 2 ** 20;

export async function prepareUpload(file: File): Promise<Upload> {
  const isSentUnchanged =
    file.size <= GZIP_ABOVE_BYTES || /\.(gz|zst)$/i.test(file.name) || file.size > MAX_UNWRAPPED_BYTES;
  const body = isSentUnchanged
    ? file
    : await new Response(file.stream().pipeThrough(new CompressionStream("gzip"))).blob();
  if (body.size > MAX_BODY_BYTES)
    throw new Error(`${file.name} is too large for the console. sensorlake send imports it in parts.`);
  const bytes = new Uint8Array(await body.arrayBuffer());
  return { name: file.name, body, base64: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) };
}

/** Posts a file as a source, with a temporary token. With `savesOptions`, an existing source gets the options first. */
export async function importInto(
  source: string,
  { body }: Upload,
  options: SourceOptions,
  savesOptions: boolean,
): Promise<Receipt> {
  type Issued = { readonly token: string; readonly id?: string; readonly tokenId?: string };
  const {
    token,
    id,
    tokenId = id,
  } = await send<Issued>("POST", "/v1/sources", { name: source, ...options }).catch(async (error: unknown) => {
    if (!(error instanceof RequestError && error.status === 409)) throw error;
    if (savesOptions) await send("PATCH", `/v1/sources/${source}`, changesTo(options));
    return send<Issued>("POST", "/v1/tokens", { role: "ingest", source, label: "An import in the console" });
  });
  try {
    return await (
      await request("POST", "/v1/ingest", new Blob([body], { type: "application/octet-stream" }), { token })
    ).json();
  } finally {
    await send("DELETE", `/v1/tokens/${tokenId}`);
  }
}

let waiting = undefined as File | undefined;
let listener = undefined as ((file: File | undefined) => void) | undefined;

/** Passes a file that is dropped on any page to the import page. */
export const dropped = {
  /** Returns a function that stops watching. */
  watch(): () => void {
    const stop = new AbortController();
    const hasFiles = (event: DragEvent): boolean => event.dataTransfer?.types.includes("Files") ?? false;
    const drop = (event: DragEvent): void => {
      if (!hasFiles(event)) return;
      event.preventDefault();
      const file = event.dataTransfer?.files[0];
      if (listener) listener(file);
      else {
        waiting = file;
        location.hash = hrefOf("import");
      }
    };
    addEventListener("dragover", (event) => hasFiles(event) && event.preventDefault(), stop);
    addEventListener("drop", drop, stop);
    return () => stop.abort();
  },

  listen(take: (file: File | undefined) => void): () => void {
    take(waiting);
    waiting = undefined;
    listener = take;
    return () => {
      listener = undefined;
    };
  },
};
