import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../../src/runtime/random.ts';
import { inRing, metres } from '../../operators/spatial/oracle.ts';
import { queryOf, resultsOf } from '../../support/streams.ts';

const DEGREE = (6_371_008.8 * Math.PI) / 180;

const evaluated = (expression, row = {}) =>
  resultsOf(`SELECT ${expression} AS v FROM s`, { s: [row] })[0].v;
const polygon = (...rings) => ({ type: 'Polygon', coordinates: rings });
const ring = (text) => text.split(', ').map((pair) => pair.split(' ').map(Number));
const within = (area, lon, lat) => evaluated(`ST_Within(ST_Point(${lon}, ${lat}), area)`, { area });

describe('ST_Distance', () => {
  test.each([
    ['a degree of the equator', [0, 0, 1, 0], DEGREE],
    ['across the antimeridian', [179.5, 0, -179.5, 0], DEGREE],
    ['over the pole', [10, 89.5, -170, 89.5], DEGREE],
    ['between antipodes', [10, 20, -170, -20], 180 * DEGREE],
    ['beside the antipode', [0, 0, 179.999999, 0], 179.999999 * DEGREE],
    ['between two names of the pole', [10, 90, -100, 90], 0],
    ['between two names of a meridian', [190, 5, -170, 5], 0],
  ])('%s', (_name, [a, b, c, d], expected) => {
    const distance = evaluated(`ST_Distance(ST_Point(${a}, ${b}), ST_Point(${c}, ${d}))`);
    expect(distance).toBeCloseTo(expected, 5);
  });

  test('to a line is the least distance to any of its points', () => {
    const random = seededRandom(1);
    for (let round = 0; round < 60; round++) {
      const [lon, lat] = [150 + 60 * random(), 170 * random() - 85];
      const [dx, dy] = [60 * random() - 30, 10 * random() - 5];
      const place = { lon: lon + 60 * random() - 30, lat: lat + 10 * random() - 5 };
      const line = {
        type: 'LineString',
        coordinates: ring(`${lon} ${lat}, ${lon + dx} ${lat + dy}`),
      };

      const sampled = Array.from({ length: 4001 }, (_, step) =>
        metres(place, { lon: lon + (dx * step) / 4000, lat: lat + (dy * step) / 4000 }),
      );
      const distance = evaluated('ST_Distance(line, ST_Point(lon, lat))', { line, ...place });
      expect(Math.min(...sampled) - distance).toBeGreaterThan(-0.001);
      expect(Math.min(...sampled) - distance).toBeLessThan(20);
    }
  });

  test('to an area is 0 inside it, and counts from the rim of a hole', () => {
    const area = polygon(ring('-9 -9, 9 -9, 9 9, -9 9'), ring('-2 -1, 2 -1, 2 3, -2 3'));
    expect(evaluated('ST_Distance(ST_Point(5, 5), area)', { area })).toBe(0);
    expect(evaluated('ST_Distance(ST_Point(0, 0), area)', { area })).toBeCloseTo(DEGREE, 3);
  });

  test('ST_DWithin includes the limit, and takes numbers in quotes', () => {
    const points = "ST_Point('3', 4), ST_Point(5, 6)";
    expect(evaluated(`ST_DWithin(${points}, ST_Distance(${points}))`)).toBe(true);
    expect(evaluated(`ST_DWithin(${points}, ST_Distance(${points}) - 0.001)`)).toBe(false);
  });
});

describe('ST_Within', () => {
  const CUT = {
    type: 'MultiPolygon',
    coordinates: [[ring('170 0, 180 0, 180 9, 170 9')], [ring('-180 0, -170 0, -170 9, -180 9')]],
  };

  test.each([
    [
      'a ring with a hole',
      polygon(ring('0 0, 9 0, 9 9, 0 9, 0 0'), ring('3 3, 6 3, 6 6, 3 6')),
      '1 1, 3 1, 7 3',
      '4 4, 10 1, 0 1, 1 0, 9 9, 3 4',
    ],
    [
      'a diamond, at the longitudes of its corners',
      polygon(ring('0 -2, 2 0, 0 2, -2 0')),
      '0 0',
      '0 3, 0 -3, 0 2, 2 1, 1 1',
    ],
    [
      'a ring across the antimeridian',
      polygon(ring('170 0, -170 0, -170 9, 170 9')),
      '175 1, 180 1, -180 1, -175 1',
      '0 1, 169 1, -169 1, 180 9',
    ],
    [
      'the same, written past 180',
      polygon(ring('170 0, 190 0, 190 9, 170 9')),
      '175 1, 180 1, -175 1',
      '0 1, -169 1',
    ],
    ['the same, cut as RFC 7946 asks', CUT, '175 1, 180 1, -175 1', '0 1, 180 10'],
    [
      'a ring that ends at the antimeridian',
      polygon(ring('170 0, 180 0, 180 9, 170 9')),
      '179 1',
      '180 1, -179 1',
    ],
    [
      'a ring round the north pole',
      polygon(ring('0 80, 120 80, -120 80')),
      '0 90, 180 85, 60 81',
      '0 79, 0 -90',
    ],
    [
      'a ring round the south pole',
      polygon(ring('-180 -70, -60 -70, 60 -70, 180 -70')),
      '0 -90, 180 -85',
      '0 -69, 0 90',
    ],
    [
      'a cap drawn to the sides of the map',
      polygon(ring('-180 80, 180 80, 180 90, -180 90')),
      '0 90, 180 85, 7 81',
      '0 79',
    ],
    [
      'a belt drawn to the sides of the map',
      polygon(ring('-180 -9, 180 -9, 180 9, -180 9')),
      '0 0, 180 0',
      '0 10, 0 90',
    ],
    [
      'a wedge up to the pole',
      polygon(ring('0 80, 40 80, 40 90, 0 90')),
      '20 89.9',
      '20 90, 50 89.9',
    ],
  ])('%s', (_name, area, inside, outside) => {
    expect(ring(inside).filter(([lon, lat]) => within(area, lon, lat) !== true)).toEqual([]);
    expect(ring(outside).filter(([lon, lat]) => within(area, lon, lat) !== false)).toEqual([]);
  });

  test.each([
    ['170, -9, -170, 9', '175 0, 180 0, -175 0', '0 0, 170 0, -169 0'],
    ['170, -9, 190, 9, 4326', '175 0, -175 0', '0 0'],
    ['-170, -9, 170, 9', '0 0, 169 0, -169 0', '180 0, 175 0'],
    ['10, 9, -10, -9', '180 0, 11 0, -11 0', '0 0'],
    ['-90, -9, 90, 9', '0 0', '180 0'],
    ['-180, -9, 0, 9', '-90 0', '90 0, 180 0'],
    ['-180, -90, 180, 90', '0 0, 180 0, 0 90, 0 -90', ''],
  ])('ST_MakeEnvelope(%s)', (sides, inside, outside) => {
    const area = evaluated(`ST_MakeEnvelope(${sides})`);
    const places = [...ring(inside), ...(outside ? ring(outside) : [])];
    expect(places.filter(([lon, lat]) => within(area, lon, lat))).toEqual(ring(inside));
  });

  test('a ragged border of many edges equals the oracle, and covers its own vertices', () => {
    const random = seededRandom(2);
    const border = Array.from({ length: 400 }, (_, index) => {
      const [angle, reach] = [(index * Math.PI) / 200, 5 + 5 * random()];
      return [175 + reach * Math.cos(angle), reach * Math.sin(angle)];
    });
    const area = polygon(border);
    const passing = (test, places) =>
      resultsOf(`SELECT lon, lat FROM s WHERE ${test}(ST_Point(lon, lat), area)`, {
        s: places.map((place) => ({ ...place, area })),
      });

    const places = Array.from({ length: 500 }, () => ({
      lon: 163 + 24 * random(),
      lat: 24 * random() - 12,
    }));
    const vertices = border.map(([lon, lat]) => ({ lon, lat }));
    expect(passing('ST_Within', places)).toEqual(places.filter((place) => inRing(border, place)));
    expect([passing('ST_Within', vertices), passing('ST_Intersects', vertices)]).toEqual([
      [],
      vertices,
    ]);
  });

  test('leaves out the outline, which ST_Intersects includes', () => {
    const [point, box] = ['ST_Point(0, 1)', 'ST_MakeEnvelope(0, 0, 2, 2)'];
    expect(evaluated(`ST_Contains(${box}, ${point})`)).toBe(false);
    expect(evaluated(`ST_Intersects(${box}, ${point})`)).toBe(true);
  });
});

describe('values', () => {
  test('are GeoJSON, as objects or as text, and a feature stands for its geometry', () => {
    const geometry = { type: 'Point', coordinates: [8, 47, 400] };
    const text = JSON.stringify({ type: 'Feature', geometry });
    expect(evaluated('ST_Point(8, 47)')).toEqual({ type: 'Point', coordinates: [8, 47] });
    expect(evaluated('ST_GeomFromGeoJSON(text)', { text })).toEqual(geometry);
    expect(evaluated('ST_X(text) * 100 + ST_Y(geometry)', { text, geometry })).toBe(847);
    expect(evaluated('ST_AsGeoJSON(ST_MakePoint(8, 47))')).toBe(
      '{"type":"Point","coordinates":[8,47]}',
    );
  });

  test.each([
    null,
    'not JSON',
    7,
    { type: 'Polygon' },
    { type: 'Polygon', coordinates: [] },
    polygon(ring('0 0, 1 1')),
    polygon(ring('0 0, 1 91, 2 0')),
    polygon([['a', 0], 1, null]),
    { type: 'Feature', geometry: null },
  ])('%j gives NULL', (area) => {
    expect(within(area, 0, 0)).toBeNull();
    expect(evaluated('ST_Distance(ST_Point(0, 0), area)', { area })).toBeNull();
    expect(evaluated('ST_GeomFromGeoJSON(area)', { area })).toBeNull();
  });

  test.each([
    ['ST_Point(37.8, -122.4)', 'The longitude comes first'],
    ["ST_Point('here', 1)", 'number of degrees'],
    ['ST_MakeEnvelope(0, 0, 1, 1, 3857)', 'can only be 4326'],
    [`ST_GeomFromGeoJSON('{"type":"Polygon"')`, 'no valid GeoJSON'],
    ["ST_Within(p, 'POLYGON((0 0, 1 0, 1 1, 0 0))')", 'no valid GeoJSON'],
    ["ST_DWithin(a, b, '5km')", 'number of metres'],
    ['ST_DWithin(a, b, 500m)', 'number of metres'],
    ['ST_Distance(a, b) < 500m', 'number of metres'],
    ['ST_Distence(a, b)', 'st_distance'],
  ])('%s is refused', (expression, message) => {
    expect(() => queryOf(`SELECT ${expression} FROM s`)).toThrow(message);
  });
});
