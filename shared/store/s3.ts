import { setTimeout as sleep } from "node:timers/promises";
import {
  DeleteObjectCommand,
  GetObjectCommand,
  ListObjectsV2Command,
  PutObjectCommand,
  S3Client,
  S3ServiceException,
} from "@aws-sdk/client-s3";
import { clientSettings } from "./aws-client.ts";
import { awsFault } from "./aws-fault.ts";
import { Conflict, type GetOptions, type PutOptions, type Store, type StoredObject, unavailable } from "./store.ts";

const ATTEMPTS = 4;

/** A connection that is silent for this long is dropped and tried again, well inside ingest's deadline. */
const SILENCE_MS = 2500;

const statusOf = (error: unknown): number | undefined =>
  error instanceof S3ServiceException ? error.$metadata.httpStatusCode : undefined;

export const s3Settings = () => ({
  ...clientSettings({ attempts: ATTEMPTS, silenceMs: SILENCE_MS }),
  // Servers other than AWS's own seldom have a host name for each bucket.
  forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
});

export class S3Store implements Store {
  readonly #bucket: string;
  readonly #client: S3Client;

  constructor(bucket: string, region?: string) {
    this.#bucket = bucket;
    this.#client = new S3Client({ ...(region && { region }), ...s3Settings() });
  }

  async get(key: string, { have, range, signal }: GetOptions = {}): Promise<StoredObject | undefined> {
    const wanted = { IfNoneMatch: have?.version, Range: range && `bytes=${range.start}-${range.end - 1}` };
    for (let attempt = 1; ; attempt++) {
      let answered = false;
      try {
        const command = new GetObjectCommand({ Bucket: this.#bucket, Key: key, ...wanted });
        const { Body, ETag = "" } = await this.#client.send(command, { abortSignal: signal });
        answered = true;
        return { bytes: (await Body?.transformToByteArray()) ?? new Uint8Array(), version: ETag };
      } catch (error) {
        if (statusOf(error) === 304) return have;
        if (statusOf(error) === 416) return { bytes: new Uint8Array(), version: "" };
        if (error instanceof Error && error.name === "NoSuchKey") return undefined;
        // The SDK retries up to the headers. A body that breaks off is ours to fetch again.
        if (!answered || attempt === ATTEMPTS) throw unavailable("read", key, awsFault(error));
      }
    }
  }

  async put(key: string, bytes: Uint8Array, { ifVersion, signal }: PutOptions = {}): Promise<string> {
    const condition = ifVersion === null ? { IfNoneMatch: "*" } : { IfMatch: ifVersion };
    for (let attempt = 1; ; attempt++) {
      try {
        const command = new PutObjectCommand({ Bucket: this.#bucket, Key: key, Body: bytes, ...condition });
        const { ETag = "" } = await this.#client.send(command, { abortSignal: signal });
        return ETag;
      } catch (error) {
        if (statusOf(error) === 412 || (error instanceof Error && error.name === "NoSuchKey")) throw new Conflict(key);
        // 409 means that two conditional writes met and this one was not judged.
        if (statusOf(error) !== 409 || attempt === ATTEMPTS) throw unavailable("write", key, awsFault(error));
        await sleep(Math.random() * 25 * 2 ** attempt);
      }
    }
  }

  async *list(prefix: string, after?: string): AsyncIterable<string> {
    let token: string | undefined;
    do {
      const start = token ? { ContinuationToken: token } : { StartAfter: after };
      const page = await this.#client
        .send(new ListObjectsV2Command({ Bucket: this.#bucket, Prefix: prefix, ...start }))
        .catch((error: unknown) => Promise.reject(unavailable("list", prefix, awsFault(error))));
      for (const { Key } of page.Contents ?? []) if (Key) yield Key;
      token = page.NextContinuationToken;
    } while (token);
  }

  async delete(key: string): Promise<void> {
    await this.#client
      .send(new DeleteObjectCommand({ Bucket: this.#bucket, Key: key }))
      .catch((error: unknown) => Promise.reject(unavailable("delete", key, awsFault(error))));
  }

  locate(key: string): string {
    return `s3://${this.#bucket}/${key}`;
  }
}
