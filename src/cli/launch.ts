#!/usr/bin/env node
/*
 * Starts the bundled command from the bytecode that the build saved, which Node 20 cannot do for a
 * module. Another version of Node finds no bytecode of its own, and compiles the source as usual.
 */
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

const filename = join(__dirname, 'command.cjs');

export const bytecodeFile = join(__dirname, `command-${process.versions.v8}-${process.arch}.bin`);

export const script = new Script(readFileSync(filename, 'utf8'), {
  filename,
  cachedData: existsSync(bytecodeFile) ? readFileSync(bytecodeFile) : undefined,
});

script.runInThisContext()(require, (url: string) => import(url));

// Node 20's V8 starts to optimise after a few milliseconds, which costs a short run more than it gains.
// The flag is set last, since bytecode that was saved under other flags is refused, Node's own too.
if (process.versions.v8.startsWith('11.3.')) require('node:v8').setFlagsFromString('--interrupt-budget=4000000');
