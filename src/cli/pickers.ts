import type { Addition } from '../ops/edit/add.js';
import type { UpgradeChoice } from '../ops/edit/upgrade-to.js';
import { type OutdatedRow, outdated } from '../ops/inspect/outdated.js';
import { availableNames, type VersionList, versions } from '../ops/inspect/versions.js';
import type { ReadOnlyOptions } from '../ops/read-only.js';
import type { OnConflict } from '../plan/goal.js';
import { present } from '../support/invariants.js';
import { shortId } from '../support/text.js';
import { columnsOf, padded } from './layout.js';
import { askMany, askOne, askText, type MenuItem } from './prompts.js';
import { printNote } from './terminal.js';
import { describeNoUpgrade } from './views/outdated.js';

type ListedVersion = VersionList['releases'][number];

/** The list has the highest release first. Where the locked version is not in it, the dates decide. */
function isDowngrade(release: ListedVersion, { releases }: VersionList, lockedTime: number | undefined): boolean {
  const lockedIndex = releases.findIndex(({ locked }) => locked);
  if (lockedIndex >= 0) return releases.indexOf(release) > lockedIndex;
  return release.time !== undefined && lockedTime !== undefined && release.time < lockedTime;
}

/** A hint shows on the row under the cursor only, so the marks go in the label. */
function withMarks(name: string, marks: (string | false | undefined)[]): string {
  const text = marks.filter(Boolean).join(', ');
  return text ? `${name} [${text}]` : name;
}

function releaseChoices(list: VersionList, lockedTime?: number): MenuItem<ListedVersion>[] {
  return list.releases.map((release) => ({
    value: release,
    label: withMarks(release.version, [
      release.locked && 'current',
      isDowngrade(release, list, lockedTime) && 'downgrade',
      release.prerelease && 'pre-release',
      release.caution,
    ]),
    hint: release.allowed ? undefined : 'pins it in the manifest',
  }));
}

function branchChoices({ branches }: VersionList): MenuItem<VersionList['branches'][number]>[] {
  return branches.map((branch) => ({
    value: branch,
    label: withMarks(branch.name, [branch.locked && 'current branch']),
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
  const policies: (MenuItem<string> | false)[] = [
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

function describeUpgrade({ current, wanted, stable, heldBackBy }: OutdatedRow): string {
  if (wanted) return `${current.version} -> ${wanted.version}`;
  return heldBackBy && stable ? `${current.version} -> ${stable.version} (held back)` : current.version;
}

async function pickVersion({ name, current, wanted }: OutdatedRow, options: ReadOnlyOptions): Promise<UpgradeChoice> {
  // A commit between releases has no place in their order, so it takes dates to tell a downgrade.
  const isBetweenReleases = current.commit !== undefined && current.version.endsWith(shortId(current.commit));
  const lists = await versions(name, { ...options, times: isBetweenReleases });
  const list = present(lists[0], `the versions of ${name}`);
  const releases = releaseChoices(list, current.time);
  const usual = releases.find(({ value }) => value.version === wanted?.version);
  const choices: MenuItem<UpgradeChoice>[] = [
    ...(wanted ? [{ value: { name }, label: usual?.label ?? wanted.version, hint: 'as the manifest says' }] : []),
    ...releases
      .filter((choice) => choice !== usual)
      .map((choice) => ({ ...choice, value: { name, release: choice.value } })),
    ...branchChoices(list).map((choice) => ({
      value: { name, branch: choice.value.name },
      label: `branch ${choice.label}`,
      hint: 'follows it from now on',
    })),
  ];
  return choices.length > 0 ? askOne(`Version of ${name} (now ${current.version})`, choices) : { name };
}

/** Asks which packages to upgrade, and to what. With no choices, `whyNone` has the sentence that says why. */
export async function pickUpgrades(
  targets: string[],
  options: ReadOnlyOptions,
): Promise<{ choices: UpgradeChoice[]; whyNone: string }> {
  const rows = await outdated({ ...options, targets, refresh: true });
  for (const { name, error } of rows) if (error) printNote('warning', `${name}: ${error}`);
  const offered = rows.filter((row) => !row.error && (row.outdated || row.heldBackBy || targets.length > 0));
  if (offered.length === 0) return { choices: [], whyNone: describeNoUpgrade(rows) };
  const width = Math.max(...offered.map(({ name }) => columnsOf(name)));
  const marked = await askMany(
    'Packages to upgrade',
    offered.map((row) => ({ value: row, label: `${padded(row.name, width)}  ${describeUpgrade(row)}` })),
  );
  const choices: UpgradeChoice[] = [];
  for (const row of marked) choices.push(await pickVersion(row, options));
  return { choices, whyNone: 'Nothing was changed.' };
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
