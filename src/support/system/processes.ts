import { readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '../errors.js';
import { isWithin } from '../paths.js';
import { isWindows } from './platform.js';
import { outputOf } from './programs.js';

/*
 * Every system can say whether a process id is in use. /proc, ps and tasklist tell more, where they are to be had.
 * Without them an answer here is "unknown", and never a guess.
 */

interface ProcessInfo {
  pid: number;
  /** Windows' own list does not tell. */
  parent?: number;
  name: string;
  /** Tells a process from a later one with the same id. Known only from /proc. */
  started?: string;
  isZombie: boolean;
}

function readProc(file: string): string | undefined {
  try {
    return isWindows ? undefined : readFileSync(`/proc/${file}`, 'utf8');
  } catch {
    return undefined;
  }
}

function fromProc(pid: number): ProcessInfo | undefined {
  const stat = readProc(`${pid}/stat`);
  if (stat === undefined) return undefined;
  const end = stat.lastIndexOf(')');
  const fields = stat.slice(end + 2).split(' ');
  const name = stat.slice(stat.indexOf('(') + 1, end);
  return { pid, parent: Number(fields[1]), name, started: fields[19], isZombie: fields[0] === 'Z' };
}

function windowsTool(name: string): string {
  return join(process.env.SystemRoot ?? 'C:\\Windows', 'System32', `${name}.exe`);
}

function fromTasklist(): ProcessInfo[] {
  const rows = (outputOf(windowsTool('tasklist'), ['/fo', 'csv', '/nh']) ?? '').matchAll(/^"(.*?)\.exe","(\d+)"/gim);
  return [...rows].map(([, name, pid]) => ({ pid: Number(pid), name: String(name).toLowerCase(), isZombie: false }));
}

function fromPs(): ProcessInfo[] {
  const listing = outputOf('ps', ['-A', '-o', 'pid=', '-o', 'ppid=', '-o', 'stat=', '-o', 'comm=']) ?? '';
  return [...listing.matchAll(/^ *(\d+) +(\d+) +(\S)\S* +(?:.*\/)?(.*)$/gm)].map(([, pid, parent, state, name]) => ({
    pid: Number(pid),
    parent: Number(parent),
    name: String(name),
    isZombie: state === 'Z',
  }));
}

/** `undefined` where there is no list to trust. One that lacks this very process is none. */
function listProcesses(): ProcessInfo[] | undefined {
  const fromProcFolder = () => readdirSync('/proc').flatMap((entry) => fromProc(Number(entry)) ?? []);
  const all = isWindows ? fromTasklist() : fromProc(process.pid) ? fromProcFolder() : fromPs();
  return all.some(({ pid }) => pid === process.pid) ? all : undefined;
}

/** Whether `endProcessTree` can find what a process has started, without that process leading a group. */
export function canFindChildren(): boolean {
  return isWindows || fromProc(process.pid) !== undefined || listProcesses() !== undefined;
}

export function startMark(pid: number): string | undefined {
  return fromProc(pid)?.started;
}

/** `unknown`: the id is in use, but perhaps by a later process. */
export function stateOfProcess(pid: number, started?: string): 'running' | 'ended' | 'unknown' {
  const info = fromProc(pid);
  if (info?.isZombie) return 'ended';
  if (info && started !== undefined) return info.started === started ? 'running' : 'ended';
  try {
    process.kill(pid, 0);
    return 'unknown';
  } catch (error) {
    return codeOf(error) === 'ESRCH' ? 'ended' : 'unknown';
  }
}

function mayWorkIn(pid: number, folder: string): boolean {
  try {
    return isWithin(readlinkSync(`/proc/${pid}/cwd`), folder);
  } catch {
    // There is no /proc, or the process is another user's.
    return stateOfProcess(pid) !== 'ended';
  }
}

/** False only if it is known that no git is at work in `folder`. This process's own parents and children do not count. */
export function gitMayRunIn(folder: string): boolean {
  const listed = listProcesses();
  if (!listed) return true;
  const others = new Map(listed.map((info) => [info.pid, info]));
  for (let info = others.get(process.pid); info; info = others.get(info.parent ?? -1)) others.delete(info.pid);
  return [...others.values()].some(
    ({ pid, name, parent, isZombie }) =>
      name === 'git' && !isZombie && parent !== process.pid && mayWorkIn(pid, folder),
  );
}

/** A process and all that it started, as far as they can be found. */
function treeOf(root: number): number[] {
  const all = listProcesses() ?? [];
  const tree = [root];
  for (const pid of tree) tree.push(...all.filter(({ parent }) => parent === pid).map((child) => child.pid));
  return tree;
}

export function canCountBytes(): boolean {
  return readProc('self/io') !== undefined;
}

/** How much a process and all that it started have read and written. */
export function bytesMovedBy(root: number): number {
  const counts = treeOf(root).flatMap((pid) => readProc(`${pid}/io`)?.match(/(?<=^[rw]char: )\d+/gm) ?? []);
  return counts.reduce((total, count) => total + Number(count), 0);
}

/** Node keeps about this many files open itself, and each job needs the second number for its pipes. */
const OWN_FILES = 32;
const FILES_PER_JOB = 12;

/** How many jobs the limit on open files leaves room for, as far as it is known. */
export function mostJobs(): number {
  const limit = /^Max open files +(\d+)/m.exec(readProc('self/limits') ?? '')?.[1];
  return limit ? Math.max(1, Math.floor((Number(limit) - OWN_FILES) / FILES_PER_JOB)) : Number.POSITIVE_INFINITY;
}

/** Signals a process and all that it started: neither a shell nor git passes signals on to its children. */
export function endProcessTree(root: number, signal: NodeJS.Signals): void {
  if (isWindows) outputOf(windowsTool('taskkill'), ['/pid', String(root), '/t', '/f']);
  // The negative id names the group that the process leads, if it leads one.
  for (const pid of isWindows ? [root] : [...treeOf(root), -root]) {
    try {
      process.kill(pid, signal);
    } catch {
      // It has ended.
    }
  }
}
