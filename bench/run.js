// npm run bench -- [SUITE…] [--clones DIR [--set FILE]] [--runs N]. docs/performance.md has the method.
import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { adapted } from './adapted.js';
import { proposals } from './proposals.js';
import { idle, latency, peers, plain, scale, transfers } from './suites.js';

const suites = { floor: plain, peers, transfers, idle, scale, adapted, proposals, latency };

function print({ work, ours, other, against, unit = 's' }) {
  const figure = (value) => `${value.toPrecision(3)} ${unit}`.padStart(11);
  const comparison =
    other === undefined ? '' : `   ${against.padEnd(13)}${figure(other)}   ratio ${(ours / other).toPrecision(3)}`;
  console.log(`${work.padEnd(30)}${figure(ours)}${comparison}`);
}

try {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { clones: { type: 'string' }, set: { type: 'string' }, runs: { type: 'string', default: '3' } },
  });
  const unknown = positionals.find((name) => !(name in suites));
  if (unknown) throw new Error(`there is no suite "${unknown}"; choose from ${Object.keys(suites).join(', ')}`);
  if (!/^[1-9]\d*$/.test(values.runs)) throw new Error('--runs takes a positive whole number');
  const [clones, set] = [values.clones, values.set].map((path) => path && resolve(process.env.INIT_CWD ?? '', path));
  for (const name of positionals.length > 0 ? positionals : Object.keys(suites))
    for await (const row of suites[name]({ clones, set, runs: Number(values.runs) })) print(row);
} catch (error) {
  console.error(`error: ${error.message}`);
  process.exitCode = 1;
}
