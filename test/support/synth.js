import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { OFFLINE } from "./offline.js";
import { ROOT } from "./process.js";

/** Runs `cdk synth` as a user would, and returns the template with what is needed to run its functions. */
export function synthesize(folder, context = {}) {
  const flags = Object.entries(context).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
  const cdk = join(ROOT, "node_modules/aws-cdk/bin/cdk");
  execFileSync(process.execPath, [cdk, "synth", "--no-notices", "--quiet", "-o", folder, ...flags], {
    cwd: ROOT,
    env: { ...process.env, ...OFFLINE },
    stdio: "pipe",
  });
  const template = JSON.parse(readFileSync(join(folder, "SensorLake.template.json"), "utf8"));

  const ofType = (type) =>
    Object.entries(template.Resources).flatMap(([id, resource]) => (resource.Type === type ? { id, ...resource } : []));

  /** A stage's function, such as `Ingest`: its properties, its code and the statements of its policy. */
  const stage = (name) => {
    const resource = ofType("AWS::Lambda::Function").find(({ id }) => id.startsWith(`Lake${name}Function`));
    const [role] = resource.Properties.Role["Fn::GetAtt"];
    const policies = ofType("AWS::IAM::Policy").filter(({ Properties }) =>
      Properties.Roles.some(({ Ref }) => Ref === role),
    );
    return {
      ...resource.Properties,
      id: resource.id,
      asset: join(folder, resource.Metadata["aws:asset:path"]),
      statements: policies.flatMap(({ Properties }) => Properties.PolicyDocument.Statement),
    };
  };
  return { template, ofType, stage };
}

/** What CloudFormation would make of a value. `lookUp` answers for `Ref` and `Fn::GetAtt`. */
export function resolved(value, lookUp) {
  if (Array.isArray(value)) return value.map((item) => resolved(item, lookUp));
  if (typeof value !== "object" || value === null) return value;
  if (value.Ref) return lookUp(value.Ref);
  if (value["Fn::GetAtt"]) return lookUp(...value["Fn::GetAtt"]);
  if (value["Fn::Join"]) return resolved(value["Fn::Join"][1], lookUp).join(value["Fn::Join"][0]);
  return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, resolved(item, lookUp)]));
}
