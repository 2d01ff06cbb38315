import fc from 'fast-check';
import { expect, test } from 'vitest';
import { GIT_MOVES } from '../support/git-moves.js';
import { Model, NAMES } from '../support/model.js';
import { OWNERSHIP_EVENTS } from '../support/ownership-events.js';

const SEED = Number(process.env.MODEL_SEED ?? 20261220);
const RUNS = Number(process.env.MODEL_RUNS ?? 21);
/** The random events in a history, beside the two that it has in turn. */
const EVENTS_EACH = Number(process.env.MODEL_EVENTS ?? 1);

const name = fc.constantFrom(...NAMES);
const move = fc.constantFrom(...Object.keys(GIT_MOVES));
const event = (kind, fields = {}) => fc.record({ kind: fc.constant(kind), name, ...fields });
const stop = event('stop', { move, resolved: fc.boolean(), ending: fc.constantFrom('--continue', '--abort') });
const ownership = event('ownership', {
  what: fc.constantFrom(...Object.keys(OWNERSHIP_EVENTS)),
  coin: fc.boolean(),
  isEdited: fc.boolean(),
  move: fc.option(move, { freq: 2 }),
});
const anyEvent = fc.oneof(
  event('declare', {
    pinned: fc.boolean(),
    moved: fc.boolean(),
    history: fc.constantFrom('linear', 'linear', 'squash'),
  }),
  event('edit'),
  { weight: 3, arbitrary: event('edit and upgrade', { move }) },
  event('git', { move }),
  event('merge two applies'),
  { weight: 2, arbitrary: event('kill', { move }) },
  {
    weight: 2,
    arbitrary: stop,
  },
  event('fail'),
  { weight: 12, arbitrary: ownership },
);

async function upgrade(model, name) {
  model.release(name);
  model.entries[name].version = undefined;
  // A folder that the user has moved stops the plan, whichever package it is.
  await model.catchUp();
  return model.apply({ upgrade: true, targets: [name] });
}

const EVENTS = {
  async declare(model, { name, pinned, moved, history }) {
    await model
      .declare()
      .call('plan')
      .catch(() => model.apply());
    Object.assign(model.entries[name], {
      version: pinned ? 'v1.0' : undefined,
      path: moved ? `moved/${name}` : undefined,
    });
    model.history = history;
    model.declare();
    model.world.dropCache();
    await model.apply();
    model.commitManifest();
  },

  edit: (model, { name }) => model.edit(name),

  async ownership(model, { name, what, coin, isEdited, move }) {
    if (isEdited) model.edit(name);
    await OWNERSHIP_EVENTS[what](model, name, coin);
    if (move) GIT_MOVES[move](model, name);
  },

  git: (model, { name, move }) => GIT_MOVES[move](model, name),

  async 'edit and upgrade'(model, { name, move }) {
    model.edit(name);
    await upgrade(model, name);
    GIT_MOVES[move](model, name);
  },

  async 'merge two applies'(model) {
    const { host } = model;
    model.entries.a.version = undefined;
    model.entries.b.version = undefined;
    await model.catchUp();
    model.commitManifest();
    host.git('checkout', '-qB', 'side');
    model.edit('a');
    await upgrade(model, 'a');
    host.git('checkout', '-q', 'work');
    model.edit('b');
    await upgrade(model, 'b');
    host.git('merge', '-q', '--no-edit', 'side');
    host.git('branch', '-qD', 'side');
  },

  async kill(model, { name, move }) {
    const { host } = model;
    await model.catchUp();
    model.commitManifest();
    const { signal } = await host.write({ '../kill': '' }).start(['add', model.upstream('extra').url, '--yes']);
    expect(signal).toBe('SIGKILL');
    const tip = host.write({ '../kill': null }).head;
    GIT_MOVES[move](model, name);
    const kept = host.head !== tip && 'extra' in model.lockAt('HEAD');
    await model.attempt('group', 'add', 'any', 'a', '--no-apply');
    // Once the user has built on the commit, it is theirs, and the manifest still wants the package.
    expect(host.read('espalier.yaml').includes('extra')).toBe(kept);
    model.declare();
    await model.apply();
    model.commitManifest();
  },

  async stop(model, { name, move, resolved, ending }) {
    const { host } = model;
    await upgrade(model, name);
    model.commitManifest();
    model.replaceLine(name, /^version .*/m, 'version clash', 'Clash');
    model.release(name);
    expect((await host.run('upgrade', name, '--yes', '--on-conflict=markers')).code).toBe(3);
    const file = model.fileOf(name);
    if (resolved) {
      host.write({ [file]: host.read(file).replace(/^<{7}[\s\S]*^={7}\n(.*\n)>{7}.*\n/m, '$1') }).git('add', file);
    }
    GIT_MOVES[move](model, name);
    const { error, commits = [] } = await model.attempt('apply', ending);
    model.checkCommits(commits);
    model.check();
    if (error) await model.attempt('apply', '--abort');
    expect(host.status).toBe('');
    await model.apply({ upgrade: true, targets: [name], onConflict: 'theirs' });
    // Reverting the settled upgrade would rightly bring the clash back.
    model.commitManifest();
  },

  /** Removing the packages shows what they have come to own. */
  async end(model) {
    const { host } = model;
    // Where a squash has lost the base, a rename by hand shows only once upstream is asked for it.
    for (const name of NAMES) {
      model.entries[name].version = undefined;
      model.release(name);
    }
    model.declare();
    await model.apply({ upgrade: true });
    model.check();
    expect((await host.call('plan', { upgrade: true })).changes).toEqual([]);
    await host.manifest('packages: {}\n').apply();
    model.edits = [];
    expect(model.grep('^main file of ')).toEqual([]);
  },

  async fail(model, { name }) {
    model.entries[name].version = undefined;
    await model.catchUp();
    model.commitManifest();
    model.release(name);
    model.host.write({ '../fail': '' });
    expect((await model.attempt('upgrade', '--yes')).error.code).toBe('hook-failed');
    model.host.write({ '../fail': null });
  },
};

/** Each history has one of these in turn, so that 21 histories try every git move after every kind of apply. */
const PAIRS = ['edit and upgrade', 'kill', 'stop'].flatMap((kind) =>
  Object.keys(GIT_MOVES).map((move) => ({ kind, move })),
);
const KINDS_OF_OWNERSHIP = Object.keys(OWNERSHIP_EVENTS);
const history = fc.record({
  events: fc.array(anyEvent, { minLength: EVENTS_EACH, maxLength: EVENTS_EACH }),
  pair: stop,
  owning: ownership,
  places: fc.tuple(fc.nat(EVENTS_EACH), fc.nat(EVENTS_EACH + 1)),
});
const histories = fc
  .sample(history, { seed: SEED, numRuns: RUNS })
  .map(({ events, pair, owning, places }, number) =>
    events
      .toSpliced(places[0], 0, { ...owning, what: KINDS_OF_OWNERSHIP[(number >> 1) % KINDS_OF_OWNERSHIP.length] })
      .toSpliced(places[1], 0, { ...pair, ...PAIRS[number % PAIRS.length] }),
  );

test.each(histories.map((events, number) => ({ number: number + 1, events })))(
  'random history $number loses no edit, changes no file of the user, and ends with nothing left to do',
  async ({ events, number }) => {
    const model = await Model.create({ shaped: number % 2 === 0 });
    for (const [index, next] of [...events, { kind: 'end' }].entries()) {
      try {
        await EVENTS[next.kind](model, next);
        model.check();
      } catch (error) {
        throw new Error(`after ${JSON.stringify(events.slice(0, index + 1))}`, { cause: error });
      }
    }
  },
);
