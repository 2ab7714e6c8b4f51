import { onTestFinished } from "vitest";
import { COMMAND, launch, until } from "./process.js";

/** Starts `sensorlake relay`, which ends with the test, and waits until all that it was given is ready. */
export async function startRelay({ url, token, spool, flags, command = COMMAND, env, every = "100ms" }) {
  const running = launch(
    [...command, "relay", "--url", url, "--token", token, "--spool", spool, "--every", every, ...flags],
    { env },
  );
  onTestFinished(() => running.stop("SIGKILL"));
  const printed = (pattern) =>
    until(() => {
      if (running.child.exitCode !== null) throw new Error(`the relay ended: ${running.output().stderr}`);
      return pattern.exec(running.output().stdout)?.[1];
    }, `${pattern}`);
  return {
    ...running,
    http: flags.includes("--http-port") && (await printed(/listening on (http\S+)/)),
    udpPort: flags.includes("--udp-port") && Number(await printed(/udp:.*:(\d+)/)),
    subscribed: () => printed(/subscribed to (.*)/),
    says: (pattern) => until(() => pattern.test(running.output().stderr), `${pattern}`),
  };
}
