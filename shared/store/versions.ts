import { DeleteObjectCommand, GetObjectCommand, ListObjectVersionsCommand, S3Client } from "@aws-sdk/client-s3";
import { explainAwsError } from "./aws-fault.ts";
import { SLOW_LIST_LIMITS, s3Settings } from "./s3.ts";
import { storeUnavailable } from "./store.ts";

/** A noncurrent version of an object, which a versioned bucket keeps after the object is replaced or deleted. */
export interface NoncurrentVersion {
  readonly key: string;
  /** It is a delete marker, which has a key but no content. */
  readonly isDeleteMarker: boolean;
  read(): Promise<Uint8Array>;
  delete(): Promise<void>;
}

/** Lists noncurrent versions in key order. A folder has none. */
export type ListNoncurrentVersions = (prefix: string, after?: string) => AsyncIterable<NoncurrentVersion>;

/**
 * Lists the noncurrent versions in a bucket. This needs the operator's own credentials: no Lambda function has the
 * rights.
 */
export function noncurrentVersionsIn(Bucket: string): ListNoncurrentVersions {
  const client = new S3Client(s3Settings({ ...SLOW_LIST_LIMITS, attempts: 4 }));
  const failWith = (action: string, key: string) => (error: unknown) =>
    Promise.reject(storeUnavailable(`${action} the versions of`, key, explainAwsError(error)));
  const versionOf = (isDeleteMarker: boolean, Key = "", VersionId?: string): NoncurrentVersion => ({
    key: Key,
    isDeleteMarker,
    read: () =>
      client
        .send(new GetObjectCommand({ Bucket, Key, VersionId }))
        .then(({ Body }) => Body?.transformToByteArray() ?? new Uint8Array())
        .catch(failWith("read", Key)),
    delete: () =>
      client.send(new DeleteObjectCommand({ Bucket, Key, VersionId })).then(() => {}, failWith("delete", Key)),
  });

  return async function* (Prefix, after) {
    const list = (KeyMarker?: string, VersionIdMarker?: string) =>
      client
        .send(new ListObjectVersionsCommand({ Bucket, Prefix, KeyMarker, VersionIdMarker }))
        .catch(failWith("list", Prefix));
    for (let page = await list(after); ; ) {
      // The next page is addressed by a version on this page, so we fetch it before the caller can delete that version.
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
