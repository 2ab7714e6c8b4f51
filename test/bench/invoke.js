// Loads a bundle and invokes it, once or warm: node invoke.js BUNDLE EVENT [TIMES]
const [bundle, eventText, times = 0] = process.argv.slice(2);
const { handler } = await import(bundle);

async function invoke(count) {
  for (let call = 0; call < count; call++) {
    const { statusCode, body } = await handler(JSON.parse(eventText));
    if (statusCode !== 200) throw new Error(body);
  }
}

await invoke(1);
const coldMs = performance.now();
await invoke(times);
const before = process.cpuUsage();
await invoke(times);
const { user, system } = process.cpuUsage(before);
console.log(JSON.stringify({ coldMs, warmMicros: (user + system) / times }));
process.exit();
