import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const GIT_ENV = {
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_AUTHOR_DATE: '1750000000 +0000',
  GIT_COMMITTER_DATE: '1750000000 +0000',
};

const MEMORY = '/dev/shm';
const ROOM_NEEDED = 2 ** 30;

/** Linux's file system in memory, if it is large enough and may hold programs. Git is much quicker there. */
function memoryFolder() {
  try {
    const { bavail, bsize } = fs.statfsSync(MEMORY);
    const mayExecute = !/ \/dev\/shm \S+ \S*noexec/.test(fs.readFileSync('/proc/mounts', 'utf8'));
    fs.accessSync(MEMORY, fs.constants.W_OK);
    return mayExecute && bavail * bsize >= ROOM_NEEDED ? MEMORY : undefined;
  } catch {
    return undefined;
  }
}

/** Starting a process costs far more than copying a folder, so common fixtures are made once in a run. */
export default function setup(project) {
  // The workers inherit it.
  process.env.TMPDIR ??= memoryFolder() ?? tmpdir();
  const templates = fs.mkdtempSync(join(tmpdir(), 'espalier-templates-'));
  const cwd = join(templates, 'host');
  fs.mkdirSync(cwd);
  fs.writeFileSync(join(cwd, 'README.md'), 'A project\n');
  const git = (...args) =>
    execFileSync('git', args, { cwd, env: { PATH: process.env.PATH, HOME: templates, ...GIT_ENV } });
  git('init', '-q', '-b', 'main', '--template=');
  git('add', '.');
  git('-c', 'user.name=Test User', '-c', 'user.email=user@example.org', 'commit', '-qm', 'Start');
  project.provide('templates', templates);
  return () => fs.rmSync(templates, { recursive: true, force: true });
}
