import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, readlinkSync } from 'node:fs';
import { codeOf } from './errors.js';
import { isWithin } from './paths.js';

interface ProcessInfo {
  pid: number;
  parent: number;
  name: string;
  /** Tells a process from a later one with the same id. Known only where there is a /proc. */
  started?: string;
  zombie: boolean;
}

function fromProc(pid: number): ProcessInfo | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    const end = stat.lastIndexOf(')');
    const fields = stat.slice(end + 2).split(' ');
    const name = stat.slice(stat.indexOf('(') + 1, end);
    return { pid, parent: Number(fields[1]), name, started: fields[19], zombie: fields[0] === 'Z' };
  } catch {
    return undefined;
  }
}

function listProcesses(): ProcessInfo[] {
  if (existsSync('/proc/self/stat')) {
    return readdirSync('/proc').flatMap((entry) => (/^\d+$/.test(entry) ? (fromProc(Number(entry)) ?? []) : []));
  }
  const listing = spawnSync('ps', ['-A', '-o', 'pid=,ppid=,stat=,comm='], { encoding: 'utf8' }).stdout ?? '';
  return [...listing.matchAll(/^\s*(\d+)\s+(\d+)\s+(\S+)\s+(?:.*\/)?(.*)$/gm)].map(([, pid, parent, state, name]) => ({
    pid: Number(pid),
    parent: Number(parent),
    name: name ?? '',
    zombie: state?.startsWith('Z') ?? false,
  }));
}

export function startMark(pid: number): string | undefined {
  return fromProc(pid)?.started;
}

export function isRunning(pid: number, started: string | undefined): boolean {
  const info = fromProc(pid);
  if (info) return !info.zombie && (started === undefined || info.started === started);
  try {
    process.kill(pid, 0);
    return true;
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Whether a git that did not start this process may be at work in `folder`. */
export function gitRunsIn(folder: string): boolean {
  const all = new Map(listProcesses().map((info) => [info.pid, info]));
  for (let pid = process.pid; all.has(pid); ) {
    const parent = all.get(pid)?.parent ?? 0;
    all.delete(pid);
    pid = parent;
  }
  return [...all.values()].some(({ pid, name, parent, zombie, started }) => {
    if (name !== 'git' || zombie || parent === process.pid) return false;
    if (started === undefined) return true;
    try {
      return isWithin(readlinkSync(`/proc/${pid}/cwd`), folder);
    } catch {
      return false;
    }
  });
}

/** A process and all that it started. */
function treeOf(root: number): number[] {
  const all = listProcesses();
  const tree = [root];
  for (const pid of tree) tree.push(...all.filter(({ parent }) => parent === pid).map((child) => child.pid));
  return tree;
}

function readProc(file: string): string {
  try {
    return readFileSync(`/proc/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** How much a process and all that it started have read and written. Always 0 where there is no /proc. */
export function bytesMovedBy(root: number): number {
  if (!existsSync('/proc/self/io')) return 0;
  const counts = treeOf(root).flatMap((pid) => readProc(`${pid}/io`).match(/(?<=^[rw]char: )\d+/gm) ?? []);
  return counts.reduce((total, count) => total + Number(count), 0);
}

/** Node keeps about this many files open itself, and each job needs the second number for its pipes. */
const OWN_FILES = 32;
const FILES_PER_JOB = 12;

/** How many jobs the limit on open files leaves room for, as far as it is known. */
export function mostJobs(): number {
  const limit = Number(/^Max open files +(\d+)/m.exec(readProc('self/limits'))?.[1] ?? Number.POSITIVE_INFINITY);
  return Math.max(1, Math.floor((limit - OWN_FILES) / FILES_PER_JOB));
}

/** Signals a process and all that it started: a shell does not pass signals on to its children. */
export function killTree(root: number, signal: NodeJS.Signals): void {
  if (process.platform === 'win32') {
    spawnSync('taskkill', ['/pid', String(root), '/t', '/f']);
    return;
  }
  for (const pid of treeOf(root)) {
    try {
      process.kill(pid, signal);
    } catch {
      // It ended by itself.
    }
  }
}
