// Random fleets, fences and queries, at the places where geometry goes wrong, with their oracles.
import { pick, seededRandom } from '../../../src/runtime/random.ts';
import { inBox, inRing, isPlaced, latest, metres, nearest, offset } from './oracle.ts';

const CENTRES = [
  { lon: 8.5, lat: 47.4 },
  { lon: 180, lat: -17 },
  { lon: -179.99, lat: 66 },
  { lon: 0, lat: 90 },
  { lon: 120, lat: -89.99 },
];
const SPREAD_METRES = 3000;

const wrap = (lon) => ((lon + 540) % 360) - 180;
const closed = (ring) => [...ring, ring[0]].map(([lon, lat]) => [wrap(lon), lat]);
const at = (table) => `ST_Point(${table}.lon, ${table}.lat)`;
const pairs = (a, b, keep, select) =>
  a.flatMap((x) => b.filter((y) => keep(x, y)).map((y) => select(x, y)));

function areaNear(place, random) {
  const size = (500 + 2000 * random()) / 111_195;
  const pole = Math.sign(place.lat) * 90;
  const room = Math.abs(pole - place.lat);

  if (room < 0.1 && random() < 0.5) {
    const rim = (degrees) => [10, 100, 190, 280].map((lon) => [lon, pole - (pole / 90) * degrees]);
    const hole = random() < 0.5 ? size / 2 : 0;
    const coordinates = [closed(rim(size)), ...(hole ? [closed(rim(hole))] : [])];
    const has = ({ lat }) => Math.abs(pole - lat) < size && Math.abs(pole - lat) > hole;
    return { area: { type: 'Polygon', coordinates }, has };
  }

  const high = Math.min(size, room);
  const wide = Math.min(80, size / Math.cos((place.lat * Math.PI) / 180));
  const star = (least, most) =>
    Array.from({ length: 7 }, (_, index) => {
      const [angle, share] = [(index * 2 * Math.PI) / 7, least + (most - least) * random()];
      return [
        place.lon + wide * share * Math.cos(angle),
        place.lat + high * share * Math.sin(angle),
      ];
    });
  const [outline, hole] = [star(0.5, 1), star(0.1, 0.4)];
  return {
    area: { type: 'Polygon', coordinates: [closed(outline), closed(hole)] },
    has: (point) => inRing(outline, point) && !inRing(hole, point),
  };
}

function boxNear({ lon, lat }, random) {
  const high = (500 + 1500 * random()) / 111_195;
  const wide = Math.min(170, high / Math.cos((lat * Math.PI) / 180));
  const [south, north] = [Math.max(-90, lat - high), Math.min(90, lat + high)];
  return { west: wrap(lon - wide), south, east: wrap(lon + wide), north };
}

/** Mostly small steps, and some stops, leaps, lost fixes and meetings at one place. */
function rowsOf(random, centre, count, objects) {
  const around = (from, reach) =>
    offset(from, reach * (2 * random() - 1), reach * (2 * random() - 1));
  const places = new Map();
  const areas = new Map();
  const zones = new Map();
  const arrivals = [];

  const moved = (id) => {
    const [draw, last] = [random(), places.get(id)];
    if (!last || draw < 0.08) return around(centre, SPREAD_METRES);
    if (draw < 0.18) return pick(random, [...places.values()]);
    return draw < 0.28 ? last : around(last, draw < 0.7 ? 40 : 300);
  };

  for (let t = 0; arrivals.length < count; t += pick(random, [0, 0, 1, 1, 3])) {
    const isZone = random() < 0.25;
    const id = isZone ? `z${Math.floor(random() * 4)}` : `c${Math.floor(random() * objects)}`;
    places.set(id, moved(id));
    const place = random() < 0.04 ? { lon: null, lat: null } : places.get(id);
    if (!isZone) {
      const data = { id, t, ...place, kind: random() < 0.8 ? 'taxi' : 'bus' };
      arrivals.push({ stream: 'cars', time: t, data });
      continue;
    }

    if (!zones.has(id) || random() < 0.4) {
      const { area, has } = areaNear(places.get(id), random);
      const text = random() < 0.3 ? JSON.stringify(area) : area;
      areas.set(text, has);
      zones.set(id, { r: 500 + 2000 * random(), area: text, ...boxNear(places.get(id), random) });
    }
    const data = { id, t, ...place, name: pick(random, ['a', 'a', 'b']), ...zones.get(id) };
    arrivals.push({ stream: 'zones', time: t, data: random() < 0.05 ? { id, t } : data });
  }
  return { arrivals, inArea: (zone, car) => isPlaced(car) && !!areas.get(zone.area)?.(car) };
}

function queriesOf(random, centre, inArea) {
  const home = offset(centre, 300, -200);
  const fixed = `ST_Point(${home.lon}, ${home.lat})`;
  const box = boxNear(home, random);
  const { area, has } = areaNear(home, random);
  const k = 1 + Math.floor(random() * 4);

  const CARS = 'cars [LATEST BY id] c';
  const ZONES = 'zones [LATEST BY id] z';
  const ME = 'cars [LATEST BY id] me';
  const isNear = (a, b, r) => isPlaced(a) && isPlaced(b) && metres(a, b) <= r;
  const ids = (cars) => cars.map(({ id }) => ({ id }));
  const inZone = (car, zone) => ({ id: car.id, zone: zone.id, name: zone.name });
  const IN_ZONE = 'SELECT c.id, z.id AS zone, z.name';
  const me = (cars) => cars.filter(({ id }) => id === 'c0');

  return [
    [
      `SELECT id FROM ${CARS} WHERE ST_DWithin(${at('c')}, ${fixed}, 2000) AND kind = 'taxi'`,
      ({ cars }) => ids(cars.filter((car) => isNear(car, home, 2000) && car.kind === 'taxi')),
    ],
    [
      `SELECT * FROM ${CARS} WHERE ST_Within(${at('c')}, ST_MakeEnvelope(${Object.values(box)}))`,
      ({ cars }) => cars.filter((car) => isPlaced(car) && inBox(box, car)),
    ],
    [
      `SELECT count(*) AS n FROM ${CARS} WHERE ST_Contains(ST_GeomFromGeoJSON('${JSON.stringify(area)}'), ${at('c')}) GROUP BY kind`,
      ({ cars }) =>
        ['taxi', 'bus']
          .map((kind) => cars.filter((car) => car.kind === kind && isPlaced(car) && has(car)))
          .flatMap(({ length }) => (length > 0 ? [{ n: length }] : [])),
    ],
    [
      `${IN_ZONE} FROM ${CARS} JOIN ${ZONES} ON ST_DWithin(${at('z')}, ${at('c')}, z.r)`,
      ({ cars, zones }) => pairs(cars, zones, (car, zone) => isNear(car, zone, zone.r), inZone),
    ],
    [
      `${IN_ZONE}, c.kind FROM ${ZONES}, ${CARS} WHERE ST_Within(${at('c')}, ST_GeomFromGeoJSON(z.area))`,
      ({ cars, zones }) =>
        pairs(zones, cars, inArea, (zone, car) => ({ ...inZone(car, zone), kind: car.kind })),
    ],
    [
      `${IN_ZONE} FROM ${CARS} JOIN ${ZONES} ON ST_Intersects(ST_MakeEnvelope(z.west, z.south, z.east, z.north), ${at('c')}) WHERE z.name = 'a' AND c.t >= z.t`,
      ({ cars, zones }) =>
        pairs(
          cars.filter(isPlaced),
          zones,
          (car, zone) => zone.name === 'a' && inBox(zone, car) && car.t >= zone.t,
          inZone,
        ),
    ],
    [
      `SELECT c.id, z.t FROM ${CARS} JOIN zones z ON z.r > ST_Distance(${at('c')}, ${at('z')})`,
      ({ cars, allZones }) =>
        pairs(
          cars,
          allZones,
          (car, zone) => isNear(car, zone, zone.r),
          (car, zone) => ({ id: car.id, t: zone.t }),
        ),
    ],
    [
      `SELECT c.id FROM ${ME} JOIN ${CARS} ON ST_DWithin(${at('me')}, ${at('c')}, 2500) WHERE me.id = 'c0' AND c.id <> me.id`,
      ({ cars }) =>
        ids(
          pairs(
            me(cars),
            cars,
            (focal, car) => car !== focal && isNear(focal, car, 2500),
            (_focal, car) => car,
          ),
        ),
    ],
    [
      `SELECT me.id AS a, c.id AS b FROM ${ME} JOIN ${CARS} ON ST_Distance(${at('me')}, ${at('c')}) <= 900 AND me.id < c.id`,
      ({ cars }) =>
        pairs(
          cars,
          cars,
          (a, b) => a.id < b.id && isNear(a, b, 900),
          (a, b) => ({ a: a.id, b: b.id }),
        ),
    ],
    [
      `SELECT z.id, c.id AS car, o.id AS twin FROM ${CARS} JOIN ${ZONES} ON ST_Within(${at('c')}, z.area) JOIN cars [LATEST BY id] o ON o.lon = c.lon`,
      ({ cars, zones }) =>
        pairs(zones, cars, inArea, (zone, car) =>
          cars
            .filter(({ lon }) => lon === car.lon)
            .map(({ id }) => ({ id: zone.id, car: car.id, twin: id })),
        ).flat(),
    ],
    [
      `SELECT id FROM ${CARS} ORDER BY ST_Distance(${at('c')}, ${fixed}), id LIMIT ${k}`,
      ({ cars }) => ids(nearest(cars, home, k)),
    ],
    [
      `SELECT c.id FROM ${ME}, ${CARS} WHERE me.id = 'c0' AND c.id <> me.id AND c.kind = 'taxi' ORDER BY ST_Distance(${at('me')}, ${at('c')}), c.id LIMIT ${k}`,
      ({ cars }) =>
        me(cars).flatMap((focal) => {
          const others = cars.filter((car) => car !== focal && car.kind === 'taxi');
          return ids(nearest(others, focal, k));
        }),
    ],
  ];
}

export const QUERY_KINDS = 12;

/** `answerAt(now)` is the answer once every row before that time has come. */
export function randomScene(seed, { rows = 150, objects = 14 } = {}) {
  const random = seededRandom(seed);
  const centre = pick(random, CENTRES);
  const { arrivals, inArea } = rowsOf(random, centre, rows, objects);
  const [sql, oracle] = queriesOf(random, centre, inArea)[seed % QUERY_KINDS];

  const expireMs = pick(random, [undefined, 4, 25, 60]);
  const batchMs = pick(random, [undefined, undefined, 7]);
  const settings = {
    expiries: expireMs && [{ stream: 'cars', afterMs: expireMs }],
    batchMs,
    joinPolicy: pick(random, ['incremental', 'hot', 'hot', ...(batchMs ? ['clock'] : [])]),
  };

  const of = (name) => arrivals.filter(({ stream }) => stream === name).map(({ data }) => data);
  const [cars, zones] = [of('cars'), of('zones')];
  const answerAt = (now) =>
    oracle({
      cars: latest(cars, now, { expireMs, batchMs }),
      zones: latest(zones, now, { batchMs }),
      allZones: zones.filter(({ t }) => t < now),
    });
  return { sql, settings, arrivals, answerAt, random, context: `seed ${seed}: ${sql}` };
}

/** For each moment: a call that pushes its rows, and promises that there are no more. */
export function stepsOf(arrivals) {
  const times = [...new Set(arrivals.map(({ time }) => time))];
  return times.map((time, index) => {
    const now = times[index + 1] ?? time + 30;
    const rows = arrivals.filter((row) => row.time === time);
    const calls = (query) =>
      query.plan.streams.flatMap((name) => [
        () =>
          query.push(
            name,
            rows.filter(({ stream }) => stream === name),
          ),
        () => query.advance(name, now),
      ]);
    return { now, calls, run: (query) => calls(query).flatMap((call) => call()) };
  });
}
