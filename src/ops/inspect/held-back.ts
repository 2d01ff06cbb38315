import { expandTargets } from '../../resolve/expand-targets.js';
import type { PackageSpec } from '../../state/manifest/manifest.js';
import { codeOf, EspalierError, orFailure } from '../../support/errors.js';
import { versionOf } from '../../versions/parse-tag.js';
import { compareParts } from '../../versions/version.js';
import type { ReadOnlyOptions } from '../read-only.js';
import { effectiveSpec, withReadOnlySession } from '../read-only.js';
import type { Session } from '../session.js';

function advice(name: string, { ref, constraint }: PackageSpec, newest: string | undefined): string {
  if (ref) return `${name} is pinned by "ref: ${ref}"; to follow releases: espalier unset ${name} ref`;
  const major = versionOf(newest)?.parts[0];
  const isSameMajor =
    constraint?.kind === 'exact' && major !== undefined && major > 0 && versionOf(constraint.text)?.parts[0] === major;
  const command = isSameMajor ? `espalier set ${name} version ${major}.x` : `espalier unset ${name} version`;
  const holder = constraint?.kind === 'exact' ? 'the pin' : 'the range';
  return `${name}: ${holder} "version: ${constraint?.text}" holds back ${newest}; to follow releases: ${command}`;
}

async function reasonFor(session: Session, name: string, exactOnly: boolean): Promise<string[]> {
  const locked = session.project.lock.get(name);
  const spec = effectiveSpec(session.project, name);
  if (!locked) return [];
  if (spec.ref && !locked.branch) return exactOnly ? [] : [advice(name, spec, undefined)];
  if (!spec.constraint || (exactOnly && spec.constraint.kind !== 'exact')) return [];
  const request = { spec, remote: spec.remote, locked, withTimes: false };
  const listing = await session.sources[spec.method].list(session, request);
  const newest = listing.releases.find(({ prerelease }) => !prerelease);
  const [offered, held] = [newest?.version, locked.version].map((text) => versionOf(text, spec.tagPattern));
  const isNewer = offered && held && compareParts(offered.parts, held.parts) > 0;
  return newest && !newest.allowed && isNewer ? [advice(name, spec, newest.version)] : [];
}

type Question = ReadOnlyOptions & { targets: string[]; except?: string[]; exactOnly?: boolean };

function reasonsFor(question: Question): Promise<{ name: string; answer: string[] | EspalierError }[]> {
  return withReadOnlySession(question, (session) => {
    const { project } = session;
    const names = [...(expandTargets(question.targets, project) ?? project.lock.keys())];
    return Promise.all(
      names
        .filter((name) => !question.except?.includes(name))
        .map(async (name) => ({
          name,
          answer: await orFailure(reasonFor(session, name, question.exactOnly ?? false)),
        })),
    );
  });
}

/** What in the manifest keeps packages from a newer release. The cache has just been filled, so it is asked first. */
export async function heldBack(question: Question): Promise<string[]> {
  const cached = await reasonsFor({ ...question, offline: true });
  // Telling which release is the newest may take the dates of tags, which a pin had no need of.
  const open = cached.filter(({ answer }) => codeOf(answer) === 'offline').map(({ name }) => name);
  const asked = open.length > 0 && !question.offline ? await reasonsFor({ ...question, targets: open }) : [];
  return [...cached, ...asked].flatMap(({ answer }) => (answer instanceof EspalierError ? [] : answer));
}
