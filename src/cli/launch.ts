#!/usr/bin/env node
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';

/*
 * This becomes dist/cli.cjs, and starts the bundled command beside it. Compiling the bundle would take a third of a short
 * run, so the build saves V8's compiled code. Under another Node there is none, and the bundle is compiled as usual.
 */

const BUNDLE = join(__dirname, 'command.cjs');
const CODE_CACHE = join(__dirname, `command-${process.versions.v8}-${process.arch}.cache`);

function readCodeCache(): Buffer | undefined {
  try {
    return readFileSync(CODE_CACHE);
  } catch {
    return undefined;
  }
}

const script = new Script(readFileSync(BUNDLE, 'latin1'), { filename: BUNDLE, cachedData: readCodeCache() });
const command = { exports: {} as typeof import('./main.js') };
// The bundle is one function, in ASCII. A script that is compiled in this way cannot use import() by itself.
script.runInThisContext()(command, require, (name: string) => import(name), BUNDLE);

/** Runs the command again, with what is now in `process.argv`. Loading this file has made the first run. */
export const { run } = command.exports;

/** For the build: saves the code that V8 has compiled so far. */
export function saveCodeCache(): void {
  writeFileSync(CODE_CACHE, script.createCachedData());
}
