import type { Command } from 'commander';

export function addStreamCommands(_program: Command): void {}
