// The parser toolkit, from its one-file build. Its entry point loads 680 files, for 0.3 s of each start.
import { createRequire } from 'node:module';
import { join } from 'node:path';

export type { IToken, TokenType } from 'chevrotain';

const require = createRequire(import.meta.url);

const toolkit: typeof import('chevrotain') = require(
  join(require.resolve('chevrotain'), '../../chevrotain.mjs'),
);

export const { createToken, EmbeddedActionsParser, EOF, Lexer, tokenMatcher } = toolkit;
