import { DeleteObjectCommand, GetObjectCommand, ListObjectVersionsCommand, S3Client } from "@aws-sdk/client-s3";
import { awsFault } from "./aws-fault.ts";
import { s3Settings } from "./s3.ts";
import { unavailable } from "./store.ts";

/** What a versioned bucket keeps of an object that was replaced or deleted. */
export interface EarlierVersion {
  readonly key: string;
  /** It only marks a deletion, and holds nothing but the key. */
  readonly isMarker: boolean;
  read(): Promise<Uint8Array>;
  delete(): Promise<void>;
}

/** Lists them by key. A folder has none. */
export type EarlierVersions = (prefix: string, after?: string) => AsyncIterable<EarlierVersion>;

/** No function has the rights for this. It is for the operator's own credentials. */
export function earlierVersionsIn(Bucket: string): EarlierVersions {
  const client = new S3Client(s3Settings());
  const failing = (action: string, key: string) => (error: unknown) =>
    Promise.reject(unavailable(`${action} the versions of`, key, awsFault(error)));
  const versionOf = (isMarker: boolean, Key = "", VersionId?: string): EarlierVersion => ({
    key: Key,
    isMarker,
    read: () =>
      client
        .send(new GetObjectCommand({ Bucket, Key, VersionId }))
        .then(({ Body }) => Body?.transformToByteArray() ?? new Uint8Array())
        .catch(failing("read", Key)),
    delete: () =>
      client.send(new DeleteObjectCommand({ Bucket, Key, VersionId })).then(() => {}, failing("delete", Key)),
  });

  return async function* (Prefix, after) {
    const list = (KeyMarker?: string, VersionIdMarker?: string) =>
      client
        .send(new ListObjectVersionsCommand({ Bucket, Prefix, KeyMarker, VersionIdMarker }))
        .catch(failing("list", Prefix));
    for (let page = await list(after); ; ) {
      // The next page starts at a version of this one, so it is asked for before any is deleted.
      const next =
        page.IsTruncated && page.NextKeyMarker ? await list(page.NextKeyMarker, page.NextVersionIdMarker) : undefined;
      for (const { Key, VersionId, IsLatest } of page.Versions ?? [])
        if (!IsLatest) yield versionOf(false, Key, VersionId);
      for (const { Key, VersionId } of page.DeleteMarkers ?? []) yield versionOf(true, Key, VersionId);
      if (!next) return;
      page = next;
    }
  };
}
