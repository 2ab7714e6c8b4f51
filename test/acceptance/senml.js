import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { decode } from "../../shared/codec/index.ts";

/** The examples of RFC 8428 against their resolved forms, from core-wg/senml-spec (IETF Trust). */
export async function checkSenml(folder) {
  const examples = readdirSync(folder).filter((name) => /^ex\d+\.json$/.test(name));
  for (const name of examples) {
    const bytes = readFileSync(join(folder, name));
    const resolved = JSON.parse(readFileSync(join(folder, name.replace(".json", ".resolved.json")), "utf8"));
    const { readings, problems } = await decode(
      bytes,
      { source: "", arrival: Date.now() * 1000, hints: {} },
      { gateway: true },
    );
    assert.deepEqual(problems, [], name);

    // The resolved forms leave data values out. sensorlake keeps them, as text.
    const data = JSON.parse(bytes).flatMap(({ vd }) => vd ?? []);
    const compared = [...readings].filter(({ value }) => !data.includes(value));
    assert.equal(compared.length, resolved.length, name);
    for (const [index, { n, u, t, v, vs, vb }] of resolved.entries()) {
      const { device, metric, time, value, unit, byArrival } = compared[index];
      assert.ok(
        [`${device}${metric}`, `${device}:${metric}`, `${device}/${metric}`, metric === u && device].includes(n),
        `${name}: ${n}`,
      );
      assert.deepEqual([value, unit], [v ?? vs ?? vb, u], name);
      if (!byArrival) assert.equal(time, Math.round(t * 1e6), name);
    }
  }
  assert.ok(examples.length > 0);
  console.log(`SenML: ${examples.length} examples agree with their resolved forms`);
}
