// Keeps each worker, and all that it starts, on a core of its own. A fork and a wake-up cost more across cores,
// above all in a virtual machine. Where Linux's taskset is missing, the tests run all the same.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

/** Linux lists them as in `0-3,6`. */
function allowedCores() {
  const [, list] = /^Cpus_allowed_list:\s*(\S+)/m.exec(readFileSync('/proc/self/status', 'utf8')) ?? [];
  return (list?.split(',') ?? []).flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  });
}

const cores = process.platform === 'linux' ? allowedCores() : [];
// This file runs before each test file. After the first, one core is left.
if (cores.length > 1) {
  const core = cores[Number(process.env.VITEST_POOL_ID) % cores.length];
  spawnSync('taskset', ['--all-tasks', '--pid', '--cpu-list', String(core), String(process.pid)]);
}
