// Brute-force answers to spatial queries, with geometry of their own: vectors and winding numbers.

const RADIUS = 6_371_008.8;
const radians = (degrees) => (degrees * Math.PI) / 180;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = ([a, b, c], [x, y, z]) => [b * z - c * y, c * x - a * z, a * y - b * x];

function vectorOf({ lon, lat }) {
  const [x, y] = [radians(lon), radians(lat)];
  return [Math.cos(y) * Math.cos(x), Math.cos(y) * Math.sin(x), Math.sin(y)];
}

export const isPlaced = ({ lon, lat }) => typeof lon === 'number' && typeof lat === 'number';

export function metres(a, b) {
  const [from, to] = [vectorOf(a), vectorOf(b)];
  return RADIUS * Math.atan2(Math.hypot(...cross(from, to)), dot(from, to));
}

/** The place so many metres east and north, on the plane that touches the sphere at `from`. */
export function offset(from, east, north) {
  const up = vectorOf(from);
  const eastward = [-Math.sin(radians(from.lon)), Math.cos(radians(from.lon)), 0];
  const northward = cross(up, eastward);
  const [x, y, z] = up.map((part, i) => part * RADIUS + east * eastward[i] + north * northward[i]);
  return {
    lon: (Math.atan2(y, x) * 180) / Math.PI,
    lat: (Math.atan2(z, Math.hypot(x, y)) * 180) / Math.PI,
  };
}

/** The ring is open, and its longitudes run on past 180 without a jump. */
export function inRing(ring, { lon, lat }) {
  return [lon - 360, lon, lon + 360].some((x) => {
    let turn = 0;
    for (const [index, [ax, ay]] of ring.entries()) {
      const [bx, by] = ring[(index + 1) % ring.length];
      const [a, b] = [
        [ax - x, ay - lat, 0],
        [bx - x, by - lat, 0],
      ];
      turn += Math.atan2(cross(a, b)[2], dot(a, b));
    }
    return Math.abs(turn) > Math.PI;
  });
}

export function inBox({ west, south, east, north }, { lon, lat }) {
  const isBetween = west < east ? lon > west && lon < east : lon > west || lon < east;
  return isBetween && lat > south && lat < north;
}

/** A LATEST table once every row before `now` has come. */
export function latest(rows, now, { expireMs = Infinity, batchMs = 1 } = {}) {
  const asOf = Math.floor(now / batchMs) * batchMs;
  const newest = new Map(rows.filter(({ t }) => t < asOf).map((row) => [row.id, row]));
  return [...newest.values()].filter(({ t }) => asOf - t <= expireMs);
}

/** Ties go to the lesser id, and those without a distance come last. */
export function nearest(objects, centre, count) {
  const away = (object) => (isPlaced(object) && isPlaced(centre) ? metres(object, centre) : 1e9);
  return objects.toSorted((a, b) => away(a) - away(b) || (a.id < b.id ? -1 : 1)).slice(0, count);
}

/** The answer that a changelog stands for, kept up as it comes. */
export class Answer {
  #copies = new Map();

  apply(changes) {
    for (const { _op, ...row } of changes) {
      const text = JSON.stringify(row);
      const copies = (this.#copies.get(text) ?? 0) + (_op === '-' ? -1 : 1);
      if (copies < 0) throw new Error(`${text} was retracted without having been added`);
      if (copies > 0) this.#copies.set(text, copies);
      else this.#copies.delete(text);
    }
    return this;
  }

  get texts() {
    return [...this.#copies].flatMap(([text, copies]) => Array(copies).fill(text)).sort();
  }

  get rows() {
    return this.texts.map((text) => JSON.parse(text));
  }
}
