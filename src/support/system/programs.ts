import { type ChildProcessWithoutNullStreams, type StdioOptions, spawn, spawnSync } from 'node:child_process';
import { accessSync, constants, lstatSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { isWindows } from './platform.js';

/** A program that has started. Of its streams, only those that `stdio` leaves as pipes exist. */
export type Program = ChildProcessWithoutNullStreams;

export interface StartOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  stdio?: StdioOptions;
  /** Takes it out of reach of the terminal's Ctrl-C, and makes it the leader of all that it starts. */
  ownGroup?: boolean;
}

/** Batch files are left out: only cmd.exe can run them, and it would read their arguments as code. */
const ENDINGS = isWindows ? ['.exe', '.com'] : [''];
const DEFAULT_PATH = '/usr/bin:/bin';

/** Windows ignores the case of a variable's name, but a copy of the environment does not. */
export function pathVariableIn(env: NodeJS.ProcessEnv): string {
  return (isWindows && Object.keys(env).find((name) => name.toUpperCase() === 'PATH')) || 'PATH';
}

function isProgram(file: string): boolean {
  try {
    if (lstatSync(file, { throwIfNoEntry: false })?.isDirectory() !== false) return false;
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

const found = new Map<string, string>();

/**
 * Looks a program up in the absolute folders of the PATH, and nowhere else. Left to itself, Windows would first look in
 * the working folder, which is a repository with other people's files in it. A name with a slash is taken as it is.
 */
export function findProgram(name: string, env: NodeJS.ProcessEnv = process.env): string | undefined {
  if (name.includes('/') || (isWindows && name.includes('\\'))) return name;
  const path = env[pathVariableIn(env)] ?? DEFAULT_PATH;
  const key = `${name}\0${path}`;
  const known = found.get(key);
  if (known !== undefined) return known;
  const fileNames = ENDINGS.map((ending) => (name.toLowerCase().endsWith(ending) ? name : name + ending));
  const file = path
    .split(delimiter)
    .map((folder) => (isWindows ? folder.replaceAll('"', '') : folder))
    .filter((folder) => isAbsolute(folder))
    .flatMap((folder) => fileNames.map((fileName) => join(folder, fileName)))
    .find(isProgram);
  if (file !== undefined) found.set(key, file);
  return file;
}

/** `undefined` if there is no such program. */
export function startProgram(name: string, args: string[], options: StartOptions = {}): Program | undefined {
  const { cwd, env = process.env, stdio, ownGroup } = options;
  const file = findProgram(name, env);
  if (file === undefined) return undefined;
  // On Windows, a process of its own would open a console window.
  const detached = ownGroup && !isWindows;
  return spawn(file, args, { cwd, env, stdio, detached, windowsHide: stdio === undefined }) as Program;
}

/** What a quick program prints. `undefined` if it is missing, or fails. */
export function outputOf(name: string, args: string[], env: NodeJS.ProcessEnv = process.env): string | undefined {
  const file = findProgram(name, env);
  const result = file === undefined ? undefined : spawnSync(file, args, { env, encoding: 'utf8', windowsHide: true });
  return result?.status === 0 ? result.stdout : undefined;
}
