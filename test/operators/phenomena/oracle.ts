// PHENOMENA by its definition: a full recount after each reading and at each expiry.

/** Readings are `{ t, id, v }` in time order, with numbers or null for `id` and `v`. */
export function eventsOf(readings, { persistency, spread, spanMs }, end) {
  const events = [];
  let known = new Map();

  const recount = (present, time) => {
    const found = new Map();
    for (const value of new Set(present.map(({ v }) => v))) {
      const ids = present.filter(({ v }) => v === value).map(({ id }) => id);
      const sources = [...new Set(ids)]
        .filter((id) => id !== null && ids.filter((other) => other === id).length >= persistency)
        .sort((a, b) => a - b);
      if (value !== null && sources.length >= spread) found.set(value, sources);
    }

    for (const value of [...new Set([...known.keys(), ...found.keys()])].sort((a, b) => a - b)) {
      const [before, sources] = [known.get(value), found.get(value)];
      if (String(before) === String(sources)) continue;
      const event = before ? (sources ? 'change' : 'vanish') : 'appear';
      events.push({ event, value, sources: sources ?? [], time: new Date(time).toISOString() });
    }
    known = found;
  };

  const expiries = [...new Set(readings.map(({ t }) => t + spanMs))];
  const expireBefore = (now, seen) => {
    while (expiries[0] < now) {
      const time = expiries.shift();
      const left = seen.filter(({ t }) => time - t < spanMs);
      recount(left, time);
    }
  };

  for (const [index, { t: now }] of readings.entries()) {
    expireBefore(now, readings.slice(0, index));
    const present = readings.slice(0, index + 1).filter(({ t }) => now - t <= spanMs);
    recount(present, now);
  }
  expireBefore(end, readings);
  return events;
}
