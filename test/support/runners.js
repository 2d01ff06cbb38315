import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { LEAN_NODE } from './lean-node.js';

const SCRIPT = fileURLToPath(new URL('runner-process.cjs', import.meta.url));
const END_MARK = randomUUID();
const END = new RegExp(`${END_MARK}(\\d+)\\n$`);

/** Node reads these variables once, as it starts. */
const READ_AT_START = /^(NODE_|UV_|OPENSSL_|LC_|LANG$)/;

/** The licence texts stay in memory and would slow every later fork, so these commands get a runner of their own. */
const LOADS_LICENCES = /^(sbom|notices|--notices)$/;

/** A process that runs the command many times, one run after another. It ends with the worker that started it. */
class Runner {
  constructor(cli, env) {
    this.child = spawn(process.execPath, [...LEAN_NODE.execArgv, SCRIPT, cli, END_MARK], {
      env: { ...LEAN_NODE.env, ...env },
      stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
    });
    this.child.stdout.setEncoding('utf8');
    this.child.stderr.setEncoding('utf8');
  }

  run(request) {
    const { child } = this;
    const output = { stdout: '', stderr: '' };
    return new Promise((resolve, reject) => {
      const finish = (code, signal) => {
        child.off('close', finish);
        child.stdout.removeAllListeners('data');
        child.stderr.removeAllListeners('data');
        resolve({ code, signal, stdout: output.stdout.replace(END, ''), stderr: output.stderr.replace(END, '') });
      };
      for (const name of Object.keys(output)) {
        child[name].on('data', (text) => {
          output[name] += text;
          const end = END.exec(output.stderr);
          if (end && END.test(output.stdout)) finish(Number(end[1]), null);
        });
      }
      // A run that crashes or is killed takes the runner with it.
      child.on('close', finish);
      child.send(request, (error) => error && reject(error));
    });
  }

  get isAlive() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }
}

const idleRunners = new Map();

/** Runs the command in a process that is kept for later runs. Runs at the same time each get their own. */
export async function runInRunner(cli, { args, cwd, env }) {
  const startEnv = Object.fromEntries(Object.entries(env).filter(([name]) => READ_AT_START.test(name)));
  const key = JSON.stringify([cli, startEnv, args.some((word) => LOADS_LICENCES.test(word))]);
  const idle = idleRunners.get(key);
  idleRunners.delete(key);
  const runner = idle?.isAlive ? idle : new Runner(cli, startEnv);
  const result = await runner.run({ args: args.map(String), cwd, env });
  if (idleRunners.has(key)) runner.child.kill();
  else idleRunners.set(key, runner);
  return result;
}
