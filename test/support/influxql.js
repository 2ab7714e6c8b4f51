// Data and queries for comparing InfluxQL's answers with those of influxd.

/** Friday 28 March 2025. Europe's clocks go forward two days later. */
export const START = Date.UTC(2025, 2, 28) / 1000;
export const END = START + 5 * 86_400;

/**
 * Lines with gaps and missing fields. No two series of `air` have a point at the same time, because InfluxDB leaves the
 * order of such points open. Those of `power` all have.
 */
export function sampleLines(random, start = START) {
  const lines = [];
  const tagSets = ["host=a,room=cellar", "host=a,room=loft", "host=b,room=loft", "host=c", "host=d\\ 1,room=x\\,y"];
  for (const [index, tags] of tagSets.entries()) {
    let energy = 100;
    for (
      let time = start + index * 20_000;
      time < start + 5 * 86_400;
      time += 10 * (1 + random.below(random.chance(0.03) ? 4000 : 200))
    ) {
      energy = random.chance(0.02) ? 0 : energy + random.below(20);
      const fields = [
        `temp=${(random.below(4e6) - 1e6) / 1e5}`,
        random.chance(0.8) && index !== 3 && `hum=${random.below(1e6) / 1e4}`,
        random.chance(0.9) && `energy=${energy}i`,
        random.chance(0.3) && `door=${random.chance(0.5)}`,
        random.chance(0.3) && `state="${random.pick(["ok", "ok", "ok", "warm", 'say \\"hi\\"'])}"`,
      ];
      lines.push(`air,${tags} ${fields.filter(Boolean)} ${time + index}`);
    }
  }
  for (let time = start; time < start + 5 * 86_400; time += 1800)
    for (const host of ["a", "b"])
      lines.push(
        `sensor.power,host=${host} watts=${random.below(1e6) / 100},l1.volts=${220 + random.below(2e4) / 1e3} ${time}`,
      );
  return lines;
}

/**
 * Draws statements from InfluxQL's grammar. It leaves out those that influxd 1.6 answers wrongly, which docs/reference/influxql.md
 * lists.
 */
export function queryGenerator(random) {
  const { pick, chance, below } = random;
  const maybe = (share, text) => (chance(share) ? text() : "");
  const some = (most, item) => Array.from({ length: 1 + below(most) }, item);
  const word = (text) => (chance(0.3) ? text.toLowerCase() : text);
  const quoted = (name, cast) => (chance(0.5) ? `"${name}"${maybe(0.2, () => `::${cast}`)}` : name);
  const numeric = (fields) => quoted(pick(fields.numbers), "field");
  const anyField = (fields) => quoted(pick([...fields.numbers, ...fields.others]), "field");
  const duration = () => pick(["1s", "1m", "1h", "90m"]);

  const time = (seconds) =>
    pick([
      `${seconds}000ms`,
      `${seconds}s`,
      `${seconds}000000000`,
      `'${new Date(seconds * 1000).toISOString()}'`,
      `${seconds + 3600}s - 1h`,
    ]);
  function period(isNeeded) {
    const from = START + pick([0, 3600 * below(72), below(3 * 86_400), -7200]);
    const to = from + pick([3600 * (1 + below(48)), below(3 * 86_400), 6 * 86_400]);
    const lower = chance(0.1) ? `${time(from)} <= time` : `time ${pick([">=", ">=", ">"])} ${time(from)}`;
    return [
      (isNeeded || chance(0.7)) && lower,
      (isNeeded || chance(0.7)) && `time ${pick(["<", "<="])} ${time(to)}`,
    ].filter(Boolean);
  }

  const onTags = () =>
    pick([
      () => `${quoted("host", "tag")} ${pick(["=", "=", "!=", "<>"])} '${pick(["a", "b", "c", "d 1", "none"])}'`,
      () => `${quoted("room", "tag")} ${pick(["=", "!="])} '${pick(["loft", "", "x,y"])}'`,
      () =>
        `${quoted(pick(["host", "room"]), "tag")} ${pick(["=~", "!~"])} ${pick(["/^(a|b)$/", "/(?i)L/", "/.*/", "/^$/", "/\\d|,/"])}`,
    ])();
  const onFields = () =>
    pick([
      () =>
        `${pick(["temp", "hum", "energy", "abs(temp)", "temp * 2", "temp + hum"])} ${pick([">", "<", ">=", "<=", "!="])} ${pick([0, 10, 20.5, 50, -3])}`,
      () => `state ${pick(["= 'ok'", "!= 'ok'", "=~ /hi/", "!~ /a/"])}`,
      () => `door ${pick(["= true", "!= true"])}`,
      () => "temp < hum",
    ])();
  const condition = (leaf) => (chance(0.3) ? `(${leaf()} ${word(pick(["OR", "OR", "AND"]))} ${leaf()})` : leaf());
  const where = (terms) => (terms.length > 0 ? ` ${word("WHERE")} ${terms.join(` ${word("AND")} `)}` : "");

  const selector = (fields) =>
    pick([
      () => `${pick(["first", "last"])}(${anyField(fields)})`,
      () => `${pick(["min", "max"])}(${chance(0.1) ? "door" : numeric(fields)})`,
      () => `percentile(${quoted(fields.numbers[0], "field")}, ${pick([5, 50, 95, 99.9])})`,
    ])();
  const ofNumbers = (fields) =>
    `${pick(["mean", "mean", "sum", "median", "spread", "count", "min", "max", "last", "first"])}(${numeric(fields)})`;
  const aggregate = (fields) =>
    pick([
      ofNumbers,
      ofNumbers,
      selector,
      () => `count(${pick([anyField(fields), `distinct(${anyField(fields)})`])})`,
      () => `stddev(${numeric(fields)})`,
      () => `mode(${quoted(fields.numbers[0], "field")})`,
    ])(fields);
  const transformed = (inner) =>
    pick([
      () =>
        `${pick(["derivative", "non_negative_derivative", "elapsed"])}(${inner}${maybe(0.6, () => `, ${duration()}`)})`,
      () => `${pick(["difference", "non_negative_difference", "cumulative_sum"])}(${inner})`,
      () => `moving_average(${inner}, ${2 + below(3)})`,
    ])();
  const arithmetic = (operand) =>
    pick([
      () => `${operand()} ${pick(["+", "-", "*", "/"])} ${pick([2, 0.5, 1000, -1])}`,
      () => `${operand()} ${pick(["+", "-", "*"])} ${operand()}`,
      () => `(${operand()} - 32) * 5 / 9`,
      () => `${pick(["abs", "round", "floor", "ceil"])}(${operand()})`,
      () => `pow(${operand()}, 2)`,
      () => `-${operand()}`,
    ])();
  const listOf = (item) => some(3, (_, n) => item() + maybe(0.3, () => ` ${word("AS")} "c ${n}"`)).join(", ");

  const interval = () =>
    `time(${pick(["30m", "1h", "1h", "6h", "12h", "1d", "1d", "1w", "100m"])}${maybe(0.15, () => `, ${pick(["15m", "-2h", "5h"])}`)})`;
  const tagsBy = () => pick([[], [], [quoted("host", "tag")], ["room"], ["room", "host"], ["*"], ["/oo/"]]);
  const groupBy = (parts) => (parts.length > 0 ? ` ${word("GROUP BY")} ${parts.join(", ")}` : "");
  const fill = () => maybe(0.7, () => ` fill(${pick(["null", "none", "previous", "linear", 0, 1.5])})`);
  const zone = () => maybe(0.25, () => ` tz('${pick(["Europe/Berlin", "America/New_York", "Asia/Kolkata"])}')`);
  const order = () => maybe(0.15, () => ` ORDER BY time ${pick(["DESC", "DESC", "ASC"])}`);
  const limits = () => maybe(0.2, () => ` LIMIT ${1 + below(9)}${maybe(0.4, () => ` OFFSET ${below(4)}`)}`);

  /** Each gives the columns, and says whether they need an interval or must not have one. */
  const SHAPES = [
    (fields) => ({
      columns: listOf(() => (chance(0.3) ? arithmetic(() => numeric(fields)) : anyField(fields))),
      timed: false,
    }),
    (fields) => ({ columns: pick(["*", "*::field", "/e/", `${anyField(fields)}, host`]), timed: false }),
    (fields) => ({ columns: listOf(() => aggregate(fields)), timed: chance(0.7) }),
    (fields) => ({ columns: listOf(() => aggregate(fields)), timed: true }),
    (fields) => ({ columns: listOf(() => arithmetic(() => ofNumbers(fields))), timed: chance(0.7) }),
    () => ({ columns: pick(["mean(*)", "count(*)", "max(/m/)", "last(*) AS newest"]), timed: chance(0.5) }),
    (fields) => ({ columns: `${selector(fields)}, ${pick(["host", anyField(fields)])}`, timed: false }),
    (fields) => ({ columns: transformed(ofNumbers(fields)) + maybe(0.3, () => " * 8"), timed: true }),
    (fields) => ({
      columns: `cumulative_sum(non_negative_difference(${ofNumbers(fields)})), ${ofNumbers(fields)}`,
      timed: true,
    }),
    (fields) => ({ columns: transformed(numeric(fields)), timed: false }),
    () => ({
      columns: `integral(${pick(["temp", "hum"])}${maybe(0.7, () => `, ${duration()}`)})`,
      timed: chance(0.6),
      ascends: true,
      unlimited: true,
    }),
    (fields) => ({
      columns: `${pick(["top", "bottom"])}(${fields.numbers[0]}${maybe(0.3, () => ", host")}, ${1 + below(3)})`,
      timed: chance(0.5),
      ascends: true,
      unlimited: true,
    }),
    (fields) => ({ columns: `distinct(${anyField(fields)})`, timed: chance(0.3), ascends: true }),
  ];
  const AIR = { numbers: ["temp", "temp", "hum", "energy"], others: ["door", "state"] };
  const POWER = { numbers: ["watts"], others: [] };

  function plain() {
    const { columns, timed, ascends, unlimited } = pick(SHAPES)(AIR);
    const terms = [
      ...(chance(0.4) ? [condition(onTags)] : []),
      ...(chance(0.25) ? [condition(() => pick([onFields, onFields, onTags])())] : []),
      ...period(timed),
    ];
    const from = pick(["air", '"air"', '"autogen"."air"', "/^ai/"]);
    return `${word("SELECT")} ${columns} ${word("FROM")} ${from}${where(terms)}${groupBy([...(timed ? [interval()] : []), ...tagsBy()])}${timed ? fill() : ""}${ascends ? "" : order()}${unlimited ? "" : limits()}${zone()}`;
  }

  const ofPower = () =>
    `SELECT ${listOf(() => ofNumbers(POWER))}, mean("l1.volts") FROM "sensor.power"${where(period(true))} GROUP BY ${interval()}${fill()}${zone()}`;

  function nested() {
    const [isTimed, byHost] = [chance(0.7), chance(0.4)];
    const inner = isTimed
      ? `SELECT ${pick([ofNumbers, () => `non_negative_difference(max(energy))`, () => `mean(temp) * 2`])(AIR)} AS v FROM air${where(chance(0.3) ? [onTags()] : [])} GROUP BY time(${pick(["30m", "1h"])}), host${maybe(byHost ? 0.5 : 0, () => " fill(previous)")}`
      : `SELECT ${pick(["temp", "temp + hum", "difference(energy)"])} AS v FROM air${where(chance(0.3) ? [onFields()] : [])}${groupBy(["host"])}`;
    const timed = chance(0.7);
    const columns = byHost && chance(0.5) && !timed ? "v * 2" : `${pick(["sum", "mean", "max", "count"])}(v)`;
    const from = START + 3600 * below(48);
    const terms = [
      ...(chance(0.2) ? ["v > 5"] : []),
      ...(chance(0.2) ? ["host != 'b'"] : []),
      `time >= ${from}s`,
      `time < ${from + 3600 * (1 + below(60))}s`,
    ];
    return `SELECT ${columns} FROM (${inner})${where(terms)}${groupBy([...(timed ? [`time(${pick(["1h", "6h", "1d"])})`] : []), ...(byHost ? ["host"] : [])])}${timed ? fill() : ""}`;
  }

  function show() {
    const from = ` FROM ${pick(["air", '"sensor.power"', "/^[as]/"])}`;
    const on = where(chance(0.5) ? [condition(onTags)] : []);
    return pick([
      `SHOW MEASUREMENTS WITH MEASUREMENT ${pick(["=~ /(?i)POW/", "= air", "=~ /^[as]/"])}${where(chance(0.5) ? ["room = 'loft'"] : [])}${maybe(0.3, () => " LIMIT 1")}`,
      `SHOW FIELD KEYS${from}`,
      `SHOW TAG KEYS${from}${on}`,
      `SHOW TAG VALUES${from} WITH KEY ${pick(['= "host"', "= room", "IN (host, room)", "=~ /o/", '!= "host"'])}${on}${maybe(0.2, () => " LIMIT 2")}`,
      `SHOW SERIES${from}${on}`,
    ]);
  }

  const statement = () =>
    pick([plain, plain, plain, plain, plain, plain, nested, nested, ofPower, show])()
      .replace(/(time\(\w+), [-\w]+(\).*Berlin)/, "$1$2")
      .replace(/(percentile\([^,]+), 5\)(?=.* tz\()/g, "$1, 50)");
  return () => (chance(0.05) ? `${statement()}; ${statement()}` : statement());
}

/** Describes the first difference between two answers, if there is one. Sums may differ in their last digits. */
export function findDifference(ours, theirs, path = "") {
  if (typeof ours === "number" && typeof theirs === "number")
    return Math.abs(ours - theirs) <= (/values\.\d+\.0$/.test(path) ? 0 : 1e-9 * Math.max(1, Math.abs(theirs)))
      ? undefined
      : `${path}: ${ours}, not ${theirs}`;
  if (ours?.error && theirs?.error) return undefined;
  if (!ours || !theirs || typeof ours !== "object" || typeof theirs !== "object")
    return ours === theirs
      ? undefined
      : `${path}: ${JSON.stringify(ours)?.slice(0, 200)}, not ${JSON.stringify(theirs)?.slice(0, 200)}`;
  for (const key of Object.keys({ ...theirs, ...ours })) {
    const difference = findDifference(ours[key], theirs[key], `${path}.${key}`);
    if (difference) return difference;
  }
  return undefined;
}

/** For integral() with GROUP BY, influxd gives the last window of each series at the end, as another series. */
export function withSeriesJoined({ results, ...rest }) {
  const joined = (series) =>
    [...Map.groupBy(series, ({ tags }) => JSON.stringify(tags) ?? "")]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, parts]) => ({ ...parts[0], values: parts.flatMap(({ values }) => values) }));
  const isIntegral = ({ series }) => series?.[0].columns.some((name) => name.startsWith("integral"));
  return { ...rest, results: results?.map((one) => (isIntegral(one) ? { ...one, series: joined(one.series) } : one)) };
}
