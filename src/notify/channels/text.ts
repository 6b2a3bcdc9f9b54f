// Making watched text fit a message: cutting it, and keeping it from mentioning anybody.

/** Counts UTF-16 units, as the strictest services do, and never splits a pair. */
export function cut(text: string, maxCharacters: number): string {
  if (text.length <= maxCharacters) return text;
  return `${text.slice(0, maxCharacters - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

export function cutToBytes(text: string, maxBytes: number): string {
  if (Buffer.byteLength(text) <= maxBytes) return text;

  const room = new Uint8Array(maxBytes - Buffer.byteLength('…'));
  return `${text.slice(0, new TextEncoder().encodeInto(text, room).read)}…`;
}

export function oneLine(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, ' ').trim();
}

/** Puts a zero-width space after the @ of a mention. Mail addresses and URLs keep working. */
export function defuseMentions(text: string): string {
  return text.replace(/(?<![A-Za-z0-9/])@(?=\w)|@(?=everyone|here|channel\b|all\b)/gi, '@\u200b');
}
