// Runs the built command once for each message, which spares a start of Node and the loading of the bundle.
const [cli, endMark] = process.argv.slice(2);

let command;

function start({ args, cwd, env }) {
  process.chdir(cwd);
  for (const key of Object.keys(process.env)) delete process.env[key];
  Object.assign(process.env, env);
  process.argv = [process.execPath, cli, ...args];
  // A run ends when a process of its own would exit: once nothing is left to wait for.
  process.channel.unref();
  process.once('beforeExit', finish);
  // Loading the bundle makes the first run.
  if (command) command.run();
  else command = require(cli);
}

function finish() {
  const code = process.exitCode ?? 0;
  process.exitCode = undefined;
  process.chdir('/');
  for (const stream of [process.stdout, process.stderr]) stream.write(`${endMark}${code}\n`);
  process.channel.ref();
}

process.on('message', start);
// The command stays interrupted after a signal, so a runner that got one must not serve again.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'])
  process.once(signal, () => {
    process.off('beforeExit', finish);
    process.channel?.unref();
  });
