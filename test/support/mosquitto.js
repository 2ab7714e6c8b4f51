import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { userInfo } from "node:os";
import { join } from "node:path";
import { freePort, launch, until } from "./process.js";

/** Debian's Mosquitto on the loopback address, with these further lines in its configuration. The caller stops it. */
export async function startMosquitto(folder, { port, lines = ["allow_anonymous true"] } = {}) {
  port ??= await freePort();
  const config = join(folder, "mosquitto.conf");
  const usual = [
    `user ${userInfo().username}`,
    "persistence true",
    `persistence_location ${folder}/`,
    "max_queued_messages 0",
  ];
  writeFileSync(config, [...usual, `listener ${port} 127.0.0.1`, ...lines, ""].join("\n"));
  const running = launch(["/usr/sbin/mosquitto", "-c", config]);
  await until(() => {
    const socket = connect(port, "127.0.0.1");
    return once(socket, "connect").then(
      () => socket.destroy(),
      () => false,
    );
  }, "Mosquitto");

  /** Publishes each line with QoS 1. */
  async function publish(topic, messages, ...flags) {
    const args = ["-h", "127.0.0.1", "-p", String(port), "-q", "1", "-t", topic, "-l", ...flags];
    const { code, stderr } = await launch(["mosquitto_pub", ...args], { input: `${messages.join("\n")}\n` }).exited;
    if (code !== 0) throw new Error(`mosquitto_pub failed: ${stderr}`);
  }
  return { ...running, port, url: `mqtt://127.0.0.1:${port}`, publish };
}
