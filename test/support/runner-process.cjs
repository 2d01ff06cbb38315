// Runs the built command once for each message, which spares a start of Node and the compiling of the bundle.
// The bundle is evaluated anew each time, so no run sees the variables of an earlier one.
const { readFileSync } = require('node:fs');
const { createRequire } = require('node:module');
const { dirname } = require('node:path');
const vm = require('node:vm');

const [cli, endMark] = process.argv.slice(2);

const source = readFileSync(cli, 'utf8').replace(/^#!.*/, '');
const evaluate = vm.compileFunction(source, ['exports', 'require', 'module', '__filename', '__dirname'], {
  filename: cli,
  importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
});

function start({ args, cwd, env }) {
  process.chdir(cwd);
  for (const key of Object.keys(process.env)) delete process.env[key];
  Object.assign(process.env, env);
  process.argv = [process.execPath, cli, ...args];
  // A run ends when a process of its own would exit: once nothing is left to wait for.
  process.channel.unref();
  process.once('beforeExit', finish);
  const module = { exports: {} };
  evaluate(module.exports, createRequire(cli), module, cli, dirname(cli));
}

function finish() {
  const code = process.exitCode ?? 0;
  process.exitCode = undefined;
  process.chdir('/');
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.removeAllListeners(signal);
  for (const stream of [process.stdout, process.stderr]) {
    stream.removeAllListeners('error');
    stream.write(`${endMark}${code}\n`);
  }
  process.channel.ref();
}

process.on('message', start);
