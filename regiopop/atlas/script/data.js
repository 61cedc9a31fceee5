// Reads what data.py wrote.

/** The description of the page (page.py), filled in by `loadAtlas`. */
export const atlas = {};

const stored = new Map();

export async function loadAtlas(base64) {
  const binary = atob(base64);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  let end = 4 + new DataView(bytes.buffer).getUint32(0);
  const head = await inflate(bytes.subarray(4, end));
  Object.assign(atlas, JSON.parse(new TextDecoder().decode(head)));
  await Promise.all(
    atlas.arrays.map(async ([key, header]) => {
      const content = bytes.subarray(end, end + header.bytes);
      end += header.bytes;
      stored.set(key, { ...header, planes: await inflate(content) });
    }),
  );
}

/** Give `atlas` the words and names of one of its languages. */
export function speak(lang) {
  Object.assign(atlas, atlas.languages[lang]);
}

/** A whole array of two axes, as a function of row and column. It is 0 beyond its edges. */
export function grid(key) {
  const array = stored.get(key);
  array.values ??= unpack(array);
  const { values, shape } = array;
  return (row, column) =>
    (column >= 0 && column < shape[1] && values[row * shape[1] + column]) || 0;
}

/** One series over the years: the array `key` at `position` on its other axes, if it exists. */
export function series(key, ...position) {
  const array = stored.get(key);
  if (!array || position[0] >= array.shape[0]) return null;
  array.values ??= unpack(array);
  const years = array.shape.at(-1);
  const start = years * position.reduce((row, at, axis) => row * array.shape[axis] + at, 0);
  return Array.from(array.values.subarray(start, start + years));
}

/** Where `series` finds a place of the present scope (scope.js): an array's key, and a row. */
export const keyOf = (key) => (atlas.rows ? `local/${key}` : key);
export const rowOf = (place) => atlas.rows?.[place] ?? place;

/** A series of an array whose first axis is the place. */
export function seriesAt(key, place, ...position) {
  return series(keyOf(key), rowOf(place), ...position);
}

async function inflate(bytes) {
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function unpack({ shape, decimals, order, width, planes }) {
  const count = shape.reduce((product, length) => product * length);
  const years = shape.at(-1);
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) {
    let unsigned = 0;
    for (let plane = width - 1; plane >= 0; plane--) {
      unsigned = unsigned * 256 + planes[plane * count + i];
    }
    values[i] = unsigned % 2 ? -(unsigned + 1) / 2 : unsigned / 2;
  }
  for (let round = 0; round < order; round++) {
    for (let i = 0; i < count; i++) {
      if (i % years) values[i] += values[i - 1];
    }
  }
  const scale = 10 ** decimals;
  for (let i = 0; i < count; i++) {
    const isMissing = planes[width * count + (i >> 3)] & (128 >> (i & 7));
    values[i] = isMissing ? Number.NaN : values[i] / scale;
  }
  return values;
}
