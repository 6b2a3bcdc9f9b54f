#!/usr/bin/env node
// The `peercq` command's entry point.
import '../src/runtime/polyfill.ts';
import { runCommand } from './cli/program.ts';

process.exitCode = await runCommand(process.argv.slice(2));
