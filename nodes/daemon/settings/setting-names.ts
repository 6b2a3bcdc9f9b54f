// Every setting of a peer, once: each is a flag, a PEERCQ_* variable and a key of the config file.

export const DEFAULT_LISTEN = '/ip4/0.0.0.0/tcp/7420';
export const DEFAULT_API = { host: '127.0.0.1', port: 7421 } as const;

interface SettingInfo {
  readonly value: string;
  readonly help: string;
  readonly repeatable?: true;
  /** In a config file it is relative to that file. */
  readonly isPath?: true;
}

const TABLE = {
  data: {
    value: 'dir',
    help: "where it keeps its state (default: the user's data folder)",
    isPath: true,
  },
  name: { value: 'name', help: 'what people call this peer (default: from the host name)' },
  listen: {
    value: 'multiaddr',
    help: `where peers reach it, or "none" (default: as last time, else ${DEFAULT_LISTEN} or a free port)`,
  },
  announce: {
    value: 'multiaddr',
    help: 'the address to tell other peers, behind port forwarding',
    repeatable: true,
  },
  api: {
    value: 'host:port',
    help: `where the HTTP API listens (default: ${DEFAULT_API.host}:${DEFAULT_API.port} or a free port)`,
  },
  'api-host': {
    value: 'name',
    help: 'a host name under which clients or a proxy reach the API',
    repeatable: true,
  },
  join: { value: 'token', help: 'an invite, from "peercq invite" on a running peer' },
  donation: { value: '1..10|auto', help: 'its share of the work (default: auto)' },
  'allow-net': {
    value: 'cidr',
    help: 'a private network that CQs may reach from this peer',
    repeatable: true,
  },
  rf: { value: 'n', help: "copies besides the owner's, chosen by the first peer (default: 4)" },
  replication: {
    value: 'eager|deferred',
    help: 'whether execution state waits for every replica (default: eager)',
  },
  preset: { value: 'lan|wan', help: 'how soon a silent peer counts as dead (default: lan)' },
  smtp: { value: 'url', help: 'the mail server for mailto: targets, as smtp[s]://user:pass@host' },
  'mail-from': { value: 'address', help: 'the sender of mail' },
  proxy: { value: 'url', help: 'an HTTP proxy for sources and targets' },
  ca: { value: 'file', help: 'more certificate authorities to trust, in PEM', isPath: true },
  'body-limit': { value: 'size', help: 'the largest response to read (default: 10MB)' },
  'log-level': { value: 'level', help: 'debug, info, warn, error or silent (default: info)' },
} satisfies Record<string, SettingInfo>;

export type SettingName = keyof typeof TABLE;

export const SETTINGS: Readonly<Record<SettingName, SettingInfo>> = TABLE;

export function isSettingName(text: string): text is SettingName {
  return Object.hasOwn(SETTINGS, text);
}

export const SETTING_NAMES = Object.keys(SETTINGS).filter(isSettingName);

/** Its name in camel case, as commander and the library spell it. */
export function flagOf(name: SettingName): string {
  return name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

export function variableOf(name: SettingName): string {
  return `PEERCQ_${name.toUpperCase().replaceAll('-', '_')}`;
}

/** The settings that each command without a running peer accepts. */
export const WATCH_SETTINGS = ['smtp', 'mail-from', 'proxy', 'ca', 'body-limit'] as const;
export const RUN_SETTINGS = ['proxy', 'ca'] as const;
export const CHECK_SETTINGS = ['proxy', 'ca', 'body-limit'] as const;
export const NOTIFY_SETTINGS = ['smtp', 'mail-from', 'proxy', 'ca'] as const;

/** A setting as it was written, and where, for error messages. */
export interface RawSetting {
  readonly texts: readonly string[];
  readonly place: string;
}

export type RawSettings = ReadonlyMap<SettingName, RawSetting>;
