import { createHash } from 'node:crypto';
import { appendFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { has } from '../support/archives.js';
import { ForgeModel, SCOPES } from '../support/forge-model.js';

const FIRST_SEED = Number(process.env.MODEL_SEED ?? 1);
const RUNS = Number(process.env.MODEL_RUNS ?? 3);
const MONTHS = 12;
const WEEKS = 4;

const WEIGHTS = {
  release: 9,
  outage: 2,
  merge: 2,
  squash: 2,
  close: 3,
  update: 3,
  rebase: 2,
  add: 2,
  edit: 1,
  'upgrade by hand': 1,
  remove: 1,
};
const KINDS = Object.entries(WEIGHTS).flatMap(([kind, weight]) => Array(weight).fill(kind));

/** The same numbers for the same seed. */
function seeded(seed) {
  let drawn = 0;
  return (limit) => createHash('sha256').update(`${seed} ${drawn++}`).digest().readUInt32BE() % limit;
}

async function liveAYear(model) {
  for (const kind of ['release', 'release']) await model.happen(kind);
  for (let month = 0; month < MONTHS; month++) {
    await model.run(model.pick(SCOPES), { isShaky: model.random(2) === 0 });
    for (let week = 0; week < WEEKS; week++) await model.happen(model.pick(KINDS));
  }
  if (model.down.size > 0) await model.happen('outage');
  for (const scope of SCOPES) await model.run(scope);
}

const seeds = Array.from({ length: RUNS }, (_, index) => FIRST_SEED + index);

test.skipIf(!has('gh')).each(seeds)('a year on a forge, with the seed %i', async (seed) => {
  const model = new ForgeModel(seeded(seed));
  await model.start();
  await liveAYear(model).catch((error) => {
    error.message += `\n${model.report()}`;
    throw error;
  });
  expect(model.tally['runs judged in full']).toBeGreaterThanOrEqual(SCOPES.length);
  if (process.env.MODEL_TALLY) appendFileSync(process.env.MODEL_TALLY, `${JSON.stringify({ seed, ...model.tally })}\n`);
});
