// Hides a definition's secrets, from the definition itself and from messages about it.
import { type Definition, isStream } from '../definition.ts';
import { fillIn } from '../placeholders.ts';
import { decodeUrlPart, redactTarget } from '../targets/target.ts';
import { MASK, type RequestFields } from '../watch/source.ts';

/** Names of headers, query parameters and body fields that usually hold a credential. */
const CREDENTIAL_NAME =
  /auth(?!or(?:s|[-_]|$))|token|secret|passw|pwd|cookie|session|credential|signature|jwt|(?:key|^pass|^sig|^sid|^appid)(?![a-z])/i;

const USER_INFO = /^([^/?#]*\/\/)([^/?#]*)@/;
const PARAMETER = /((?:^|[?&#])([^=&#?\s]{1,100})=)([^&#]+)/g;
const JSON_FIELD = /("([^"\\]{1,100})"\s*:\s*")((?:[^"\\]|\\.)+)/g;

/** Shorter secrets are removed only where they stand alone, or "1" would wreck every number. */
const DISTINCTIVE_CHARS = 6;

type Hide = (credential: string) => string;

/** Safe for `show`, `list` and logs. Placeholders stay visible; their values do not. */
export function redact(definition: Definition): Definition {
  const notify = definition.notify.map(redactTarget);
  if (isStream(definition)) {
    const { secrets: _secrets, ...shown } = definition;
    const streams = Object.entries(shown.streams).map(([name, fields]) => [
      name,
      { ...fields, ...hideIn(fields, mask) },
    ]);
    return { ...shown, streams: Object.fromEntries(streams), notify };
  }

  const { secrets: _secrets, ...shown } = definition;
  return {
    ...shown,
    ...hideIn(definition, mask),
    ...(definition.query && { query: { ...definition.query, ...hideIn(definition.query, mask) } }),
    notify,
  };
}

/** The message without any of the definition's secrets, however a URL or JSON has encoded them. */
export function scrub(text: string, definition: Definition): string {
  const spellings = new Set(secretsOf(definition).flatMap(spellingsOf));
  spellings.delete('');

  // The longest first, since one secret may hold another.
  return [...spellings].sort((a, b) => b.length - a.length).reduce(masking, text);
}

/** In any letter case, because a URL puts its host in lower case. */
function masking(text: string, secret: string): string {
  const fold = (part: string): string => part.replace(/[A-Z]+/g, (run) => run.toLowerCase());
  const [folded, sought] = [fold(text), fold(secret)];
  let masked = '';
  let done = 0;

  for (
    let at = folded.indexOf(sought);
    at >= 0;
    at = folded.indexOf(sought, Math.max(done, at + 1))
  ) {
    const neighbours = folded.charAt(at - 1) + folded.charAt(at + sought.length);
    if (sought.length < DISTINCTIVE_CHARS && /[a-z\d]/.test(neighbours)) continue;

    masked += text.slice(done, at) + MASK;
    done = at + sought.length;
  }
  return masked + text.slice(done);
}

function secretsOf(definition: Definition): string[] {
  const found = Object.values(definition.secrets ?? {});
  const collect: Hide = (credential) => {
    found.push(credential);
    return credential;
  };

  for (const fields of requestsOf(definition)) {
    hideIn(fields, collect);
    // A placeholder may stand for a whole URL, of which a message shows only a part.
    hideInUrl(fillIn(fields.source, definition.secrets), collect);
  }

  for (const target of definition.notify) {
    const url = fillIn(target.url, definition.secrets);
    found.push(target.secret ?? '', ...hiddenParts(url, redactTarget({ url }).url));
  }
  return found;
}

function requestsOf(definition: Definition): RequestFields[] {
  if (isStream(definition)) return Object.values(definition.streams);
  return definition.query ? [definition, definition.query] : [definition];
}

/** The segments of a URL that its redacted form lacks. */
function hiddenParts(url: string, redacted: string): string[] {
  const shown = new Set(redacted.split(/[/:@?&=#]/));
  return url.split(/[/:@?&=#]/).filter((part) => !shown.has(part));
}

function spellingsOf(secret: string): string[] {
  const plain = secret.trim();
  const inUrl = new URL('http://host/');
  inUrl.password = plain;
  inUrl.search = plain;

  return [
    plain,
    decodeUrlPart(plain),
    encodeURIComponent(plain),
    encodeURI(plain),
    inUrl.password,
    inUrl.search.slice(1),
    JSON.stringify(plain).slice(1, -1),
  ];
}

/** The fields that can hold a credential, with each one passed through `hide`. */
function hideIn(fields: RequestFields, hide: Hide): RequestFields {
  const { source, headers, body } = fields;
  const entries = Object.entries(headers ?? {}).map(([name, value]) => {
    if (!CREDENTIAL_NAME.test(name)) return [name, value];

    const [scheme = ''] = /^(?:Bearer|Basic|Token) +/i.exec(value) ?? [];
    return [name, scheme + hide(value.slice(scheme.length))];
  });

  return {
    source: hideInUrl(source, hide),
    ...(headers && { headers: Object.fromEntries(entries) }),
    ...(body && { body: hideNamed(body, /^\s*[[{]/.test(body) ? JSON_FIELD : PARAMETER, hide) }),
  };
}

function hideInUrl(url: string, hide: Hide): string {
  const withoutPassword = url.replace(USER_INFO, (_whole, scheme: string, user: string) => {
    // A name with no password is a token.
    const start = user.endsWith(':') ? 0 : user.indexOf(':') + 1;
    return `${scheme}${user.slice(0, start)}${hide(user.slice(start))}@`;
  });
  return hideNamed(withoutPassword, PARAMETER, hide);
}

function hideNamed(text: string, pattern: RegExp, hide: Hide): string {
  return text.replace(pattern, (whole, lead: string, name: string, value: string) =>
    CREDENTIAL_NAME.test(name) ? lead + hide(value) : whole,
  );
}

function mask(credential: string): string {
  // Splitting on a group leaves the placeholders at the odd indexes. `id=` before one is no secret.
  const pieces = credential.split(/((?:\b[\w-]{1,40}=)?(?<!\$)\$\{\w+\})/);
  return pieces
    .map((piece, at) => (at % 2 === 1 || /^[:; ]*$/.test(piece) ? piece : MASK))
    .join('');
}
