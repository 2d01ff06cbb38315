import type { Addition } from '../ops/edit/add.js';
import type { Pick } from '../ops/edit/upgrade-to.js';
import { outdated } from '../ops/inspect/outdated.js';
import { availableNames, type VersionList, versions } from '../ops/inspect/versions.js';
import type { ReadOnlyOptions } from '../ops/read-only.js';
import type { OnConflict } from '../plan/goal.js';
import { columnsOf, padded } from './layout.js';
import { askMany, askOne, askText, type Choice } from './prompts.js';
import { printNote } from './terminal.js';
import { describePoint } from './views/outdated.js';

function releaseChoices({ releases }: VersionList): Choice<VersionList['releases'][number]>[] {
  return releases.map((release) => {
    const hints = [
      release.locked && 'locked',
      release.prerelease && 'pre-release',
      release.caution,
      !release.allowed && 'pins it in the manifest',
    ];
    return { value: release, label: release.version, hint: hints.filter(Boolean).join(', ') };
  });
}

function branchChoices({ branches }: VersionList): Choice<VersionList['branches'][number]>[] {
  return branches.map((branch) => ({
    value: branch,
    label: branch.name,
    hint: branch.default ? 'default' : undefined,
  }));
}

async function pickAddition(base: Addition, options: ReadOnlyOptions): Promise<Addition> {
  const lists = await versions(base.operand, { ...options, everyRemote: true, times: false });
  const list = await askOne(
    `Remote for ${base.operand}`,
    lists.map((each) => ({ value: each, label: each.remote, hint: each.method })),
  );
  const settings: Addition['settings'] = { ...base.settings, remote: lists.length > 1 ? list.remote : undefined };
  const policies: (Choice<string> | false)[] = [
    { value: 'stable', label: 'stable', hint: 'the newest release' },
    list.branches.length > 0 && { value: 'unstable', label: 'unstable', hint: 'the tip of a branch' },
    list.releases.length > 0 && { value: 'pinned', label: 'pinned', hint: 'one release' },
  ];
  const policy = await askOne(
    `Policy for ${list.name}`,
    policies.filter((choice) => choice !== false),
  );
  if (policy === 'pinned') settings.version = (await askOne(`Version of ${list.name}`, releaseChoices(list))).version;
  if (policy === 'unstable') {
    const branch = await askOne(`Branch of ${list.name}`, branchChoices(list));
    Object.assign(settings, branch.default ? { update: 'unstable' } : { branch: branch.name });
  }
  return { ...base, settings };
}

/** Asks for what to add, where none is named, and then for each one's remote, policy and version. */
export async function pickAdditions(
  operands: string[],
  base: Omit<Addition, 'operand'>,
  options: ReadOnlyOptions,
): Promise<Addition[]> {
  let wanted = operands;
  if (wanted.length === 0) {
    const names = await availableNames(options);
    wanted =
      names.length > 0
        ? await askMany(
            'Packages to add',
            names.map((name) => ({ value: name, label: name })),
          )
        : [(await askText('Remote to add', 'github:owner/name')).trim()];
  }
  const additions: Addition[] = [];
  for (const operand of wanted) additions.push(await pickAddition({ ...base, operand }, options));
  return additions;
}

/** Asks which packages to upgrade, and to what. */
export async function pickUpgrades(targets: string[], options: ReadOnlyOptions): Promise<Pick[]> {
  const rows = await outdated({ ...options, targets, refresh: true });
  for (const { name, error } of rows) if (error) printNote('warning', `${name}: ${error}`);
  const open = rows.filter((row) => !row.error && (row.outdated || row.heldBackBy || targets.length > 0));
  if (open.length === 0) return [];
  const width = Math.max(...open.map(({ name }) => columnsOf(name)));
  const label = ({ name, current, wanted, stable, heldBackBy }: (typeof open)[number]) => {
    const next = wanted ?? (heldBackBy ? stable : null);
    return `${padded(name, width)}  ${current.version}${next ? ` -> ${describePoint(next, current, false)}` : ''}${wanted || !heldBackBy ? '' : ' (held back)'}`;
  };
  const picks: Pick[] = [];
  for (const { name, wanted } of await askMany(
    'Packages to upgrade (space selects, a selects all)',
    open.map((row) => ({ value: row, label: label(row) })),
  )) {
    const [list] = (await versions(name, { ...options, times: false })) as [VersionList];
    const choices: Choice<Pick>[] = [
      ...(wanted ? [{ value: { name }, label: wanted.version, hint: 'as the manifest says' }] : []),
      ...releaseChoices(list)
        .filter(({ label: version }) => version !== wanted?.version)
        .map((choice) => ({ ...choice, value: { name, release: choice.value } })),
      ...branchChoices(list).map((choice) => ({
        value: { name, branch: choice.label },
        label: `branch ${choice.label}`,
        hint: 'follows it from now on',
      })),
    ];
    picks.push(choices.length > 0 ? await askOne(`Version of ${name}`, choices) : { name });
  }
  return picks;
}

/** `undefined` to give up. */
export function pickConflictMode(): Promise<OnConflict | undefined> {
  return askOne<OnConflict | undefined>('Your edits conflict with the new version', [
    { value: 'markers', label: 'Resolve by hand', hint: 'leaves conflict markers in the files' },
    { value: 'ours', label: 'Keep my side of each conflict' },
    { value: 'theirs', label: "Take upstream's side of each conflict" },
    { value: undefined, label: 'Change nothing' },
  ]);
}
