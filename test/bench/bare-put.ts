// The least that a function which stores a body can do: what ingest is measured against.
import { PutObjectCommand, S3Client } from "@aws-sdk/client-s3";

const client = new S3Client({ forcePathStyle: true });

export async function handler(event: { body: string }): Promise<object> {
  await client.send(
    new PutObjectCommand({ Bucket: process.env.SENSORLAKE_BUCKET, Key: `bare/${Math.random()}`, Body: event.body }),
  );
  return { statusCode: 200 };
}
