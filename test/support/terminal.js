import { spawn } from 'node:child_process';
import { stripVTControlCharacters } from 'node:util';
import { onTestFinished, vi } from 'vitest';
import { CLI } from './world.js';

export const KEYS = { down: '\x1b[B', enter: '\r', interrupt: '\x03', end: '\x04' };
/** These are the flags of util-linux's `script`. */
export const hasPty = process.platform === 'linux';

/** Runs the command in a real pseudo-terminal, 80 columns wide. */
export function inTerminal(host, args, env = {}) {
  const line = [process.execPath, CLI, ...args].map((word) => `'${word}'`).join(' ');
  const child = spawn('script', ['-qefc', `stty cols 80 rows 40; exec ${line}`, '/dev/null'], {
    cwd: host.dir,
    env: { ...host.world.env, TERM: 'xterm', ...env },
  });
  onTestFinished(() => child.kill('SIGKILL'));
  let [raw, seen] = ['', 0];
  child.stdout.setEncoding('utf8').on('data', (text) => {
    raw += text;
  });
  const screen = () => stripVTControlCharacters(raw).replaceAll('\r', '');
  const done = new Promise((resolve) => child.on('close', (code) => resolve({ code, raw, text: screen() })));
  /** Waits for new text on the screen, then types each key. */
  const answer = async (question, ...keys) => {
    await vi.waitFor(
      () => {
        if (!screen().includes(question, seen)) throw new Error(`no "${question}" in:\n${screen()}`);
      },
      { timeout: 30_000, interval: 20 },
    );
    seen = screen().length;
    child.stdin.write(keys.join(''));
  };
  return { answer, done };
}
