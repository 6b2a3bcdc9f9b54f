// The daemon's log, on standard error: JSON lines for programs, plain lines on a terminal.
import { pino } from 'pino';
import type { Log } from '../../src/runtime/log.ts';

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

export function openLog(level: LogLevel, { readable = process.stderr.isTTY } = {}): Log {
  return pino(
    {
      level,
      base: null,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    { write: (line) => process.stderr.write(readable ? readableLine(line) : line) },
  );
}

function readableLine(json: string): string {
  const { time, level, msg, ...fields } = JSON.parse(json);
  const pairs = Object.entries(fields).map(([name, value]) => {
    const isWord = typeof value === 'string' && /^[^\s"]+$/.test(value);
    return `${name}=${isWord ? value : JSON.stringify(value)}`;
  });

  const clock = new Date(time).toTimeString().slice(0, 8);
  const line = [clock, level.padEnd(5), msg, ...pairs].join('  ');
  return `${line.replace(/\p{Cc}+/gu, ' ')}\n`;
}
