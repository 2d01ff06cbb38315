import { createHash } from 'node:crypto';

/** The base branch and the manifest whose proposals one run manages. */
export interface Scope {
  /** The branch that its proposals are for. */
  base: string;
  /** The manifest's folder, from the top of the repository. */
  folder: string;
}

/** What a proposal is for. An identity has at most one proposal at a time. */
export interface Identity extends Scope {
  /** A package or a group. */
  name: string;
}

export const BRANCH_PREFIX = 'espalier/';

export function shortHash(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, 16);
}

export function isInScope(identity: Scope | undefined, { base, folder }: Scope): boolean {
  return identity?.base === base && identity.folder === folder;
}

/**
 * The plain branch name, `espalier/NAME`, which proposals for the default branch get. Characters that git forbids
 * become dashes. If that makes it the same as one of `others`, a hash is added.
 */
export function plainBranch(name: string, others: string[]): string {
  const allowed = (text: string) => text.replace(/[^\p{L}\p{N}_+.-]|\.(?=\.|$|lock$)/gu, '-');
  const own = allowed(name);
  const clashes = own !== name && others.some((other) => other !== name && allowed(other) === own);
  return `${BRANCH_PREFIX}${own}${clashes ? `-${shortHash(name).slice(0, 7)}` : ''}`;
}

/** What a plain name gains for another base, or for a second manifest: `@BASE`, or `@BASE+FOLDER`. No plain name has an @. */
export function scopeSuffix({ base, folder }: Scope): string {
  const parts = folder ? [base, folder] : [base];
  const allowed = parts.map((part) => part.replace(/[^\p{L}\p{N}_.-]|\.(?=\.|$|lock$)/gu, '-'));
  const isAltered = allowed.some((part, index) => part !== parts[index]);
  return `@${allowed.join('+')}${isAltered ? `-${shortHash(parts).slice(0, 7)}` : ''}`;
}

export function isPlainBranch(branch: string): boolean {
  return branch.startsWith(BRANCH_PREFIX) && !branch.includes('@');
}

/** Whether Espalier could have given a proposal this branch. Under any other name, its commits are someone's copy. */
export function isBranchFor(name: string, branch: string): boolean {
  const plain = plainBranch(name, []);
  return [plain, `${plain}-${shortHash(name).slice(0, 7)}`].includes(branch.replace(/@.*/, ''));
}
