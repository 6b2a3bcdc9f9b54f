// A peer's settings: a flag beats a PEERCQ_* variable, which beats the config file.
import { isIPv6 } from 'node:net';
import { resolve } from 'node:path';
import { DONATION_MAX } from '../../../src/dht/identifiers.ts';
import { messageOf, PeercqError } from '../../../src/runtime/errors.ts';
import { parseSize } from '../../../src/values/duration.ts';
import type { HostPort } from '../../api/server.ts';
import { defaultDataDirectory } from '../directory/layout.ts';
import { type Invite, readInvite } from '../joining/invite.ts';
import { NAME_MAX_CHARS, RF_MAX } from '../limits.ts';
import { LOG_LEVELS, type LogLevel } from '../log.ts';
import { readCaFile } from './ca-file.ts';
import {
  DEFAULT_API,
  flagOf,
  type RawSetting,
  SETTING_NAMES,
  SETTINGS,
  type SettingName,
  variableOf,
} from './setting-names.ts';

/** How a peer reaches sources and targets. The parts that use these texts also check them. */
export interface OutboundSettings {
  readonly allow: readonly string[] | 'everything';
  readonly smtp?: string;
  readonly mailFrom?: string;
  readonly proxy?: string;
  /** As PEM. */
  readonly ca?: string;
  readonly bodyMaxBytes?: number;
}

/** What is left out is taken from the last run, or from the invite. */
export interface Settings extends OutboundSettings {
  readonly data: string;
  readonly name?: string;
  readonly listen?: string;
  readonly announce: readonly string[];
  readonly api?: HostPort;
  readonly apiHosts: readonly string[];
  readonly join?: Invite;
  readonly donation: number | 'auto';
  readonly rf?: number;
  readonly replication: 'eager' | 'deferred';
  readonly preset: 'lan' | 'wan';
  readonly logLevel: LogLevel;
}

/** Flags, under commander's camel-case names. */
export type Flags = Readonly<Record<string, unknown>>;

type Environment = Readonly<Record<string, string | undefined>>;

/** Only the settings in `wanted` are read; the rest get their defaults. */
export async function readSettings(
  flags: Flags,
  env: Environment,
  wanted: readonly SettingName[] = SETTING_NAMES,
): Promise<Settings> {
  const config = flags.config ?? env.PEERCQ_CONFIG;
  const file = config
    ? await (await import('./config-file.ts')).readConfigFile(String(config))
    : undefined;

  const given = (name: SettingName): RawSetting | undefined =>
    wanted.includes(name)
      ? (fromFlag(name, flags) ?? fromVariable(name, env) ?? file?.get(name))
      : undefined;

  const read = <T>(name: SettingName, parse: (text: string) => T): T | undefined => {
    const { texts: [text] = [], place } = given(name) ?? {};
    try {
      return text === undefined ? undefined : parse(text.trim());
    } catch (error) {
      throw new PeercqError('invalid', `${place}: ${messageOf(error)}`);
    }
  };

  return {
    data: resolve(read('data', filled) ?? defaultDataDirectory()),
    name: read('name', peerName),
    listen: read('listen', filled),
    announce: given('announce')?.texts ?? [],
    api: read('api', hostPort),
    apiHosts: hostNames(given('api-host')),
    join: read('join', readInvite),
    donation: read('donation', donation) ?? 'auto',
    allow: given('allow-net')?.texts ?? [],
    rf: read('rf', (text) => wholeNumber(text, 0, RF_MAX)),
    replication: read('replication', oneOf(['eager', 'deferred'])) ?? 'eager',
    preset: read('preset', oneOf(['lan', 'wan'])) ?? 'lan',
    smtp: read('smtp', filled),
    mailFrom: read('mail-from', filled),
    proxy: read('proxy', filled),
    ca: read('ca', readCaFile),
    bodyMaxBytes: read('body-limit', bodyLimit),
    logLevel: read('log-level', oneOf(LOG_LEVELS)) ?? 'info',
  };
}

function fromFlag(name: SettingName, flags: Flags): RawSetting | undefined {
  const value = flags[flagOf(name)];
  if (value === undefined) return undefined;
  return { texts: textsOf(name, String(value)), place: `--${name}` };
}

/** An empty variable counts as unset, as service managers and compose files often leave one. */
function fromVariable(name: SettingName, env: Environment): RawSetting | undefined {
  const place = variableOf(name);
  const value = env[place];
  return value ? { texts: textsOf(name, value), place } : undefined;
}

function textsOf(name: SettingName, text: string): string[] {
  return SETTINGS[name].repeatable ? text.split(/[\s,]+/).filter(Boolean) : [text];
}

function filled(text: string): string {
  if (text === '') throw new Error('It is empty. Give it a value, or leave it out.');
  return text;
}

function peerName(text: string): string {
  // Commas separate the names in `on`.
  if (text.length <= NAME_MAX_CHARS && /^[^\p{Cc}\p{Zl}\p{Zp},]+$/u.test(text)) return text;
  throw new Error(`Write 1 to ${NAME_MAX_CHARS} printable characters, with no comma.`);
}

function hostPort(text: string): HostPort {
  const [, bracketed, plain, port] =
    /^(?:http:\/\/)?(?:(?:\[(.+)\]|([\w.-]*)):)?(\d+)\/?$/.exec(text) ?? [];
  if (port === undefined || Number(port) > 65_535 || (bracketed && !isIPv6(bracketed))) {
    throw new Error(`"${text}" is not a host and port. Write it as in 127.0.0.1:7421.`);
  }
  return { host: bracketed || plain || DEFAULT_API.host, port: Number(port) };
}

function hostNames({ texts, place }: RawSetting = { texts: [], place: '' }): string[] {
  return texts.map((text) => {
    const name = URL.parse(text.includes('://') ? text : `http://${text}`)?.hostname ?? '';
    if (/^[\w.-]+$/.test(name)) return name.replace(/\.$/, '');

    const advice = 'Write one whole name, as in monitor.example.org.';
    throw new PeercqError('invalid', `${place}: "${text}" is not a host name. ${advice}`);
  });
}

function donation(text: string): number | 'auto' {
  return text.toLowerCase() === 'auto' ? 'auto' : wholeNumber(text, 1, DONATION_MAX, ', or auto');
}

function wholeNumber(text: string, min: number, max: number, alternative = ''): number {
  if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
  throw new Error(`Write a whole number from ${min} to ${max}${alternative}, not "${text}".`);
}

function bodyLimit(text: string): number {
  const bytes = parseSize(text);
  if (bytes === 0) throw new Error('No body would fit. Write a size such as 10MB.');
  return bytes;
}

function oneOf<const Choice extends string>(choices: readonly Choice[]): (text: string) => Choice {
  return (text) => {
    const choice = choices.find((candidate) => candidate === text.toLowerCase());
    if (choice) return choice;
    throw new Error(`Write one of ${choices.join(', ')}, not "${text}".`);
  };
}
