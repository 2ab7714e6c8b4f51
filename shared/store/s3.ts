import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from "@aws-sdk/client-s3";
import { retry } from "../runtime/backoff.ts";
import { codeOf } from "../text/errors.ts";
import { type ClientLimits, clientSettings } from "./aws-client.ts";
import { explainAwsError } from "./aws-fault.ts";
import {
  Conflict,
  type GetOptions,
  type PutOptions,
  type Store,
  type StoredObject,
  storeUnavailable,
} from "./store.ts";

const ATTEMPTS = 4;

/** A connection that is silent for this long is closed and the request retried, well within ingest's deadline. */
const SILENCE_MS = 2500;

/** S3 can take minutes over a list that has to pass very many delete markers, and sends nothing meanwhile. */
export const SLOW_LIST_LIMITS = { attempts: 1, silenceMs: 120_000 };

const statusOf = (error: unknown): number | undefined =>
  error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;

const isNoSuchKey = (error: unknown): boolean => error instanceof Error && error.name === "NoSuchKey";

export const s3Settings = (limits: ClientLimits = { attempts: ATTEMPTS, silenceMs: SILENCE_MS }) => ({
  ...clientSettings(limits),
  // S3-compatible servers rarely have a host name for each bucket.
  forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
});

export class S3Store implements Store {
  readonly #bucket: string;
  readonly #region: { readonly region?: string };
  readonly #client: S3Client;
  #slowListClient: S3Client | undefined;

  constructor(bucket: string, region?: string) {
    this.#bucket = bucket;
    this.#region = region ? { region } : {};
    this.#client = new S3Client({ ...this.#region, ...s3Settings() });
  }

  async get(key: string, { cached, range, signal }: GetOptions = {}): Promise<StoredObject | undefined> {
    const request = {
      Bucket: this.#bucket,
      Key: key,
      IfNoneMatch: cached?.version,
      Range: range && `bytes=${range.start}-${range.end - 1}`,
    };
    let gotHeaders = false;
    const download = async (): Promise<StoredObject> => {
      gotHeaders = false;
      const { Body, ETag = "" } = await this.#client.send(new GetObjectCommand(request), { abortSignal: signal });
      gotHeaders = true;
      return { bytes: (await Body?.transformToByteArray()) ?? new Uint8Array(), version: ETag };
    };
    try {
      // The SDK retries a request until it has the response's headers. If the body then breaks off, we must retry.
      return await retry(download, { attempts: ATTEMPTS, firstMs: 0, shouldRetry: () => gotHeaders });
    } catch (error) {
      if (statusOf(error) === 304) return cached;
      if (statusOf(error) === 416) return { bytes: new Uint8Array(), version: "" };
      if (isNoSuchKey(error)) return undefined;
      throw storeUnavailable("read", key, explainAwsError(error));
    }
  }

  async put(key: string, bytes: Uint8Array, { ifVersion, signal }: PutOptions = {}): Promise<string> {
    const condition = ifVersion === null ? { IfNoneMatch: "*" } : { IfMatch: ifVersion };
    const upload = () =>
      this.#client.send(new PutObjectCommand({ Bucket: this.#bucket, Key: key, Body: bytes, ...condition }), {
        abortSignal: signal,
      });
    // S3 answers 409 when two conditional writes overlap. It has then not checked this one's condition.
    const shouldRetry = (error: unknown): boolean => statusOf(error) === 409;
    try {
      const { ETag = "" } = await retry(upload, { attempts: ATTEMPTS, firstMs: 50, jitter: 1, shouldRetry });
      return ETag;
    } catch (error) {
      if (statusOf(error) === 412 || isNoSuchKey(error)) throw new Conflict(key);
      throw storeUnavailable("write", key, explainAwsError(error));
    }
  }

  async *list(prefix: string, after?: string): AsyncIterable<string> {
    let token: string | undefined;
    do {
      const start = token ? { ContinuationToken: token } : { StartAfter: after };
      const command = () => new ListObjectsV2Command({ Bucket: this.#bucket, Prefix: prefix, ...start });
      const page = await this.#client
        .send(command())
        .catch((error: unknown) => {
          // Silence usually means a dead connection. If it is the same on every new one, the list is just slow.
          if (codeOf(error) !== "ETIMEDOUT") throw error;
          this.#slowListClient ??= new S3Client({ ...this.#region, ...s3Settings(SLOW_LIST_LIMITS) });
          return this.#slowListClient.send(command());
        })
        .catch((error: unknown) => Promise.reject(storeUnavailable("list", prefix, explainAwsError(error))));
      for (const { Key } of page.Contents ?? []) if (Key) yield Key;
      token = page.NextContinuationToken;
    } while (token);
  }

  async delete(key: string): Promise<void> {
    await this.#client
      .send(new DeleteObjectCommand({ Bucket: this.#bucket, Key: key }))
      .catch((error: unknown) => Promise.reject(storeUnavailable("delete", key, explainAwsError(error))));
  }

  locate(key: string): string {
    return `s3://${this.#bucket}/${key}`;
  }
}
