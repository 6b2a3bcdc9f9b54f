import type { Command } from 'commander';

export function addNotifyCommand(_program: Command): void {}
