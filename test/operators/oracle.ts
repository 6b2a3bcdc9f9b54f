// The meaning of a random query, by brute force from docs/streams.md. It shares no code with the engine.

const isMomentary = ({ tables }) => ['now', 'slide'].includes(tables[0].window.kind);

export function isChangelog(query) {
  const { shape, tables } = query;
  if (shape !== 'plain') return shape !== 'slide';
  if (isMomentary(query)) return false;

  const hasLeftJoin = tables.some(({ outer }) => outer);
  const canWait = tables.length === 2 && tables[0].window.kind !== 'unbounded';
  return tables.some(({ window }) => window.kind === 'latest') || (hasLeftJoin && !canWait);
}

/** By time; then tables that are looked up come first, then the order of FROM, then of arrival. */
function inOrder(query, arrivals) {
  const { tables } = query;
  const isAllSliding = tables.every(({ window }) => window.kind === 'slide');
  const [first, second, third] = tables;

  let lookedUp = tables.filter(({ window }) => window.kind === 'latest');
  if (isMomentary(query) && !isAllSliding) {
    lookedUp = third && (second.outer || third.outer) ? [third, second] : tables.slice(1);
  } else if (third && second.outer) {
    lookedUp = [first, second, ...lookedUp];
  }

  const ranks = [...lookedUp, ...tables].map(({ stream }) => stream);
  return arrivals.toSorted(
    (a, b) => a.time - b.time || ranks.indexOf(a.stream) - ranks.indexOf(b.stream),
  );
}

function contentsOf({ stream, window }, seen, now) {
  const rows = seen.filter((row) => row.stream === stream);
  switch (window.kind) {
    case 'range':
      return rows.filter(({ time }) => now - time <= window.range);
    case 'rows':
      return rows.slice(-window.count);
    case 'latest':
      return rows.filter((row) => rows.findLast(({ data }) => data.k === row.data.k) === row);
    case 'unbounded':
      return rows;
    default:
      return rows.filter((row) => row === seen.at(-1));
  }
}

function joined(tables, contents) {
  let combinations = contents[0].map(({ data }) => [data]);
  for (const [index, table] of tables.entries()) {
    if (index === 0) continue;
    combinations = combinations.flatMap((members) => {
      const matches = contents[index].filter(({ data }) => table.on(members, data));
      if (matches.length === 0 && table.outer) return [[...members, null]];
      return matches.map(({ data }) => [...members, data]);
    });
  }
  return combinations;
}

function joinedAt(tables, seen) {
  return joined(
    tables,
    tables.map((table) => contentsOf(table, seen, seen.at(-1)?.time)),
  );
}

/** Each combination once, with the time of its newest member. */
function events(query, rows) {
  const all = rows.flatMap((row, index) =>
    joinedAt(query.tables, rows.slice(0, index + 1))
      .filter((members) => members.includes(row.data))
      .map((members) => ({ members, time: row.time })),
  );
  const everMatched = (left) => all.some(({ members }) => members[0] === left && members[1]);
  const isProvisional = ({ members }) => members[1] === null && everMatched(members[0]);
  return isMomentary(query) ? all : all.filter((event) => !isProvisional(event));
}

function aggregated({ grouped, least }, combinations, isWindow) {
  const keys = grouped ? [...new Set(combinations.map(([first]) => first.k))] : [undefined];
  return keys.flatMap((k) => {
    const group = combinations.filter(([first]) => !grouped || first.k === k);
    if (group.length < least || (isWindow && group.length === 0)) return [];

    const column = (name) => group.flatMap((members) => members.at(-1)?.[name] ?? []);
    const [values, texts] = [column('v'), column('s')];
    const total = values.length > 0 ? values.reduce((a, b) => a + b) : null;
    return {
      ...(grouped && { k }),
      n: group.length,
      kinds: new Set(texts).size,
      total,
      mean: total === null ? null : total / values.length,
      low: total === null ? null : Math.min(...values),
      high: texts.sort().at(-1) ?? null,
    };
  });
}

function slid(query, rows) {
  const { tables } = query;
  const { range, slide } = tables[0].window;
  const isAllSliding = tables.every(({ window }) => window.kind === 'slide');
  const timed = isAllSliding ? [] : events(query, rows);

  const results = [];
  const first = Math.floor(((rows[0]?.time ?? 0) - range) / slide) * slide;
  for (let start = first; start <= rows.at(-1)?.time; start += slide) {
    const isInside = ({ time }) => time >= start && time < start + range;
    const combinations = isAllSliding
      ? joined(
          tables,
          tables.map(({ stream }) => rows.filter((row) => row.stream === stream && isInside(row))),
        )
      : timed.filter(isInside).map(({ members }) => members);

    for (const result of aggregated(query, combinations.filter(query.where), true)) {
      const [window_start, window_end] = [start, start + range].map((ms) =>
        new Date(ms).toISOString(),
      );
      results.push({ window_start, window_end, ...result });
    }
  }
  return results;
}

const idsOf = (members) =>
  Object.fromEntries(members.map((row, index) => [`id${index}`, row?.id ?? null]));

export function answerOf(query, arrivals) {
  const rows = inOrder(query, arrivals);
  if (query.shape === 'slide') return slid(query, rows);

  const isCurrent = isChangelog(query) && !isMomentary(query);
  const all = isCurrent
    ? joinedAt(query.tables, rows)
    : events(query, rows).map(({ members }) => members);
  const combinations = all.filter(query.where);

  if (query.shape === 'aggregate') return aggregated(query, combinations, false);
  if (query.shape === 'distinct') {
    const pairs = combinations.map((members) => ({
      k: members[0].k,
      s: members.at(-1)?.s ?? null,
    }));
    return [...new Map(pairs.map((pair) => [JSON.stringify(pair), pair])).values()];
  }
  if (query.shape === 'plain') return combinations.map(idsOf);

  const rankOf = (members) => [
    -(members.at(-1)?.v ?? -1e9),
    ...members.map((row) => row?.id ?? 1e9),
  ];
  const byRank = (a, b) =>
    rankOf(a)
      .map((rank, index) => rank - rankOf(b)[index])
      .find(Boolean) ?? 0;
  return combinations.sort(byRank).slice(0, query.limit).map(idsOf);
}
