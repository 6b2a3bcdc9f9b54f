// Reads a tag's name as one shared string, which is far quicker to compare and look up than a slice.

const SLOTS = 1_024;
const SHARED_MAX_CHARACTERS = 32;

/** Names met so far, by hash. On a collision, the new name replaces the old. */
const shared: string[] = Array.from({ length: SLOTS }, () => '');

const IS_NAME_PART = Uint8Array.from({ length: 128 }, (_, code) =>
  Number(/[\w:.-]/.test(String.fromCharCode(code))),
);

/** In lower case. Empty if no name starts there. */
export function tagNameAt(html: string, start: number): string {
  const initial = html.charCodeAt(start) | 0x20;
  if (initial < 0x61 || initial > 0x7a) return '';

  let end = start;
  let slot = 0;
  for (let code = initial; code < 128 && IS_NAME_PART[code]; code = html.charCodeAt(++end)) {
    slot = (slot * 31 + code) % SLOTS;
  }

  const known = shared[slot] ?? '';
  if (known.length === end - start && standsAt(html, start, known)) return known;

  const name = html.slice(start, end).toLowerCase();
  if (name.length > SHARED_MAX_CHARACTERS) return name;

  // A property's name is V8's one copy of that text, and does not hold on to the page as a slice does.
  const [interned = name] = Object.keys({ [name]: true });
  shared[slot] = interned;
  return interned;
}

function standsAt(html: string, start: number, name: string): boolean {
  for (let at = 0; at < name.length; at++) {
    if (html.charCodeAt(start + at) !== name.charCodeAt(at)) return false;
  }
  return true;
}
