import { createSource } from "../../shared/sources/sources.ts";
import { createToken } from "../../shared/sources/tokens.ts";
import type { LocalServer } from "./server.ts";

const FIRST_SOURCE = "my-sensor";

/**
 * The text that tells the user what to do next. On a folder's first start, this creates an admin token and a source, so
 * that the commands in it work as they are.
 */
export async function welcome({ url, folder, registry }: LocalServer, hasAdminToken: boolean): Promise<string> {
  const head = `sensorlake is listening on ${url}\nIts data is in ${folder}`;
  const { sources, tokens } = (await registry.refresh()).content;

  if (hasAdminToken || sources.length > 0 || tokens.length > 0) {
    const variable = hasAdminToken ? "SENSORLAKE_ADMIN_TOKEN" : "SENSORLAKE_TOKEN";
    const lost = `\n\nSet SENSORLAKE_TOKEN to your admin token. If it is lost: sensorlake token create --role admin --data ${JSON.stringify(folder)}`;
    return `${head}

The console is at that address. Or add a source here, and get the token for its device:
  curl ${url}/v1/sources -H "Authorization: Bearer $${variable}" -d '{"name":"sensor-${sources.length + 1}"}'${hasAdminToken ? "" : lost}`;
  }

  const admin = await createToken(registry, "admin", undefined, { label: "First admin" });
  const { token } = await createSource(registry, FIRST_SOURCE, {});
  return `${head}

Your admin token, shown only this once:
  ${admin.text}

Open the console:
  ${url}/#token=${admin.text}

Post a reading as the source "${FIRST_SOURCE}":
  curl ${url}/v1/ingest -H "Authorization: Bearer ${token.text}" -d '{"temp":21.5}'

Read it back:
  curl ${url}/v1/readings -H "Authorization: Bearer ${admin.text}"`;
}
