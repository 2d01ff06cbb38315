import { STEP_TRAILER } from '../../apply/commits/messages.js';
import type { CommitFacts } from '../../git/plumbing/trees.js';
import type { Step } from '../../plan/step.js';
import { type Identity, shortHash } from './identity.js';

/* The trailers by which a proposal's commit records what it is for, and shows whether a person has changed it. */

/**
 * This trailer holds two digests: of what a branch proposes, and of its last commit. The second no longer matches once
 * a person amends the commit.
 */
const DIGESTS = 'Espalier-Proposal';
/**
 * This trailer holds the proposal's identity, and the commit that the branch started from. Earlier releases did not
 * write it.
 */
const PURPOSE = 'Espalier-Proposal-For';

const DIGESTS_LINE = new RegExp(`^${DIGESTS}: (\\w+) (\\w+)\\n?`, 'm');
const PURPOSE_LINE = new RegExp(`^${PURPOSE}: (\\S+)`, 'm');
const STEP_LINE = new RegExp(`^${STEP_TRAILER}: (\\d+)/`, 'm');

/** What the trailers of a proposal's commit record. */
export interface CommitMarks {
  digest: string;
  /** How many commits the proposal has up to this one. */
  count: number;
  identity?: Identity;
  start?: string;
  /** Whether Espalier wrote this message for the last commit of a proposal, and that commit had this tree. */
  vouchesFor(tree: string): boolean;
}

/**
 * A digest of a proposal. It is the same for the same changes to the same files, whatever else has happened on the base
 * branch.
 */
export function digestOf(steps: Step[], notices: { path: string; blob?: string } | undefined): string {
  const essence = steps.map(({ change, before: { committed }, result }) => [
    change.name,
    change.from,
    change.to,
    committed?.tree,
    result?.tree,
  ]);
  return shortHash([essence, notices]);
}

/** A digest of a commit's files and message, without the trailer that holds this digest. */
function commitDigest(tree: string, message: string): string {
  return shortHash([tree, message.replace(DIGESTS_LINE, '').trimEnd()]);
}

export function purposeTrailer({ name, base, folder }: Identity, start: string): string {
  return `${PURPOSE}: ${new URLSearchParams({ name, base, folder, start })}`;
}

/** `draft` is the last commit, as it is without this trailer. */
export function digestsTrailer(digest: string, { tree, message }: CommitFacts): string {
  return `${DIGESTS}: ${digest} ${commitDigest(tree, message)}`;
}

/** `undefined` for a commit that is no proposal's. */
export function readCommitMarks(message: string): CommitMarks | undefined {
  const [, digest, stated] = DIGESTS_LINE.exec(message) ?? [];
  if (!digest) return undefined;
  const {
    name,
    base,
    folder = '',
    start = '',
  } = Object.fromEntries(new URLSearchParams(PURPOSE_LINE.exec(message)?.[1]));
  return {
    digest,
    count: Number(STEP_LINE.exec(message)?.[1] ?? 1),
    identity: name && base ? { name, base, folder } : undefined,
    start: /^[0-9a-f]{40}$/.exec(start)?.[0],
    vouchesFor: (tree) => commitDigest(tree, message) === stated,
  };
}
