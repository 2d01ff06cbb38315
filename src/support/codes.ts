/* Every code of an error, a warning or a review note. Programs match on them, so a code keeps its spelling. */

type Kind = 'error' | 'warning' | 'note';

/** What code that catches an error needs to know about it. */
export type Category =
  /** The remote or the download did not answer as it should. */
  | 'unreachable'
  /** The remote answered, and does not have what was asked for. */
  | 'not-there'
  /** The remote has the content, but not as the lock describes it. */
  | 'changed'
  /** The user asked for a version that cannot be had. Another remote is no answer. */
  | 'decisive'
  /** This machine is at fault, so another remote would fail too. */
  | 'local'
  /** Work must not go on as if a remote had merely failed. */
  | 'fatal'
  /** A damaged cache could be the cause. */
  | 'maybe-damage'
  /** An archive holds something wrong, which the message should tie to its address. */
  | 'bad-archive'
  /** The user has to put the work tree in order. */
  | 'work-tree'
  /** Local edits do not merge. The exit code is 3. */
  | 'conflict'
  /** An apply has not ended. */
  | 'unfinished';

/** docs/errors.md says what each one means. */
export const CODES = {
  'adopted-edits': ['note'],
  'adopted-own': ['note'],
  'advisories-unavailable': ['error'],
  'already-declared': ['error'],
  'apply-interrupted': ['warning', 'unfinished'],
  'apply-running': ['warning', 'unfinished'],
  'apply-unfinished': ['error'],
  'archive-invalid': ['error', 'not-there', 'bad-archive'],
  'archive-too-large': ['error', 'bad-archive'],
  'archive-unreachable': ['warning'],
  attributes: ['warning'],
  'audit-needs-terminal': ['error'],
  'audit-off': ['warning'],
  'bad-signature': ['error'],
  'base-missing': ['error', 'warning', 'conflict'],
  'base-not-stored': ['warning'],
  binary: ['note'],
  'branch-tip': ['warning'],
  'build-failed': ['error'],
  'build-script': ['note'],
  busy: ['error'],
  'cache-unusable': ['error', 'local'],
  'candidate-failed': ['warning'],
  'case-collision': ['warning'],
  'commit-missing': ['error', 'not-there'],
  conflict: ['error', 'conflict'],
  'conflict-pending': ['error', 'warning', 'conflict', 'unfinished'],
  'controller-failed': ['error'],
  'credentials-in-manifest': ['warning'],
  'dangling-link': ['warning'],
  declined: ['error'],
  'detached-head': ['error'],
  'digest-mismatch': ['error', 'changed'],
  disabled: ['warning'],
  'disk-full': ['error', 'local', 'fatal'],
  'download-failed': ['error', 'unreachable'],
  'download-not-found': ['error', 'unreachable', 'not-there'],
  'edit-hidden': ['error'],
  'edit-in-submodule': ['error'],
  'edit-not-repeated': ['warning'],
  'edit-reverts-upstream': ['warning'],
  'edits-discarded': ['warning'],
  'edits-left-behind': ['warning'],
  emacswiki: ['warning'],
  'empty-package': ['error', 'not-there'],
  'exclude-unmatched': ['warning'],
  executable: ['note'],
  'export-attributes': ['warning'],
  'file-changed': ['error'],
  'file-system': ['error', 'maybe-damage'],
  'files-collide': ['error'],
  'files-moved-out': ['warning'],
  'files-unmatched': ['error'],
  'folder-missing': ['warning'],
  'folder-moved': ['error', 'warning'],
  'folder-unknown': ['warning'],
  'fork-failed': ['error'],
  'generated-edited': ['warning'],
  'generated-outdated': ['warning'],
  'git-failed': ['error', 'fatal', 'maybe-damage'],
  'git-missing': ['error'],
  'git-too-old': ['error'],
  'head-moved': ['error'],
  'headers-invalid': ['error'],
  'held-back': ['warning'],
  'history-rewritten': ['note'],
  'hook-failed': ['error'],
  'include-negated': ['warning'],
  'include-unmatched': ['warning'],
  'index-locked': ['error'],
  'insecure-remote': ['warning'],
  internal: ['error'],
  interrupted: ['error', 'local', 'fatal'],
  'invisible-characters': ['note'],
  'journal-invalid': ['error'],
  'lfs-pointers': ['warning'],
  'licence-changed': ['note'],
  'lisp-invalid': ['error'],
  'local-edits': ['warning'],
  'lock-invalid': ['error'],
  'lock-outdated': ['error', 'warning'],
  'lock-too-new': ['error'],
  'lock-uncommitted': ['warning'],
  'manifest-ambiguous': ['error'],
  'manifest-disagrees': ['warning'],
  'manifest-exists': ['error'],
  'manifest-hidden': ['warning'],
  'manifest-invalid': ['error'],
  'manifest-kept': ['warning'],
  'manifest-moved': ['error'],
  'manifest-reverted': ['warning'],
  'manifest-uneditable': ['error'],
  'min-version': ['error', 'warning'],
  'names-old-version': ['warning'],
  'needs-confirmation': ['error'],
  'no-checkout': ['error'],
  'no-edits': ['error'],
  'no-file': ['error'],
  'no-folder': ['error'],
  'no-identity': ['error'],
  'no-main-file': ['error'],
  'no-manifest': ['error'],
  'no-match': ['error'],
  'no-pin-file': ['error'],
  'no-release': ['warning'],
  'no-remote': ['error'],
  'no-repository': ['error'],
  'no-version': ['error'],
  'not-adopted': ['warning'],
  'not-declared': ['warning'],
  'not-git': ['error'],
  'not-github': ['error'],
  'not-imported': ['warning'],
  'not-installed': ['error'],
  'not-locked': ['warning'],
  'not-repaired': ['error', 'warning'],
  'nothing-pending': ['error'],
  'nothing-to-adopt': ['error'],
  'nothing-to-import': ['error'],
  'nothing-to-roll-back': ['error', 'warning'],
  'object-missing': ['error', 'maybe-damage'],
  offline: ['error', 'unreachable', 'decisive'],
  'operation-under-way': ['error'],
  'other-candidates': ['note'],
  'own-files-moved': ['warning'],
  'owned-outdated': ['warning'],
  'owner-changed': ['warning'],
  'patch-not-written': ['warning'],
  'path-blocked': ['error'],
  'path-occupied': ['error'],
  'path-overlap': ['error'],
  'pin-invalid': ['error'],
  pinned: ['warning'],
  'place-taken': ['warning'],
  'plan-invalid': ['error'],
  'plan-stale': ['error'],
  'plan-too-new': ['error'],
  'policy-ignored': ['warning'],
  'pull-request-failed': ['error'],
  'push-failed': ['error'],
  'push-rejected': ['error'],
  'read-only': ['error', 'work-tree'],
  'release-stale': ['warning'],
  'release-too-young': ['error', 'warning'],
  'release-unpublished': ['warning'],
  'remote-changed': ['note'],
  'remote-denied': ['error', 'unreachable'],
  'remote-empty': ['error', 'unreachable'],
  'remote-failed': ['error', 'unreachable'],
  'remote-fallback': ['warning'],
  'remote-timeout': ['error', 'unreachable'],
  'remote-unchecked': ['warning'],
  'remote-unknown': ['error', 'unreachable'],
  'requirement-ignored': ['warning'],
  'requirements-unreadable': ['warning'],
  'rule-inside-word': ['warning'],
  'rule-matches': ['note'],
  'rule-unmatched': ['warning'],
  'signing-failed': ['error'],
  'staged-change': ['warning'],
  'state-changed': ['error'],
  'still-required': ['error', 'warning'],
  'submodule-skipped': ['warning'],
  symlink: ['note'],
  'tag-exists': ['error'],
  'tag-missing': ['warning'],
  'tag-moved': ['warning'],
  'tags-ambiguous': ['warning'],
  'tags-passed-over': ['warning'],
  'tool-missing': ['error'],
  'tree-mismatch': ['error', 'changed', 'maybe-damage'],
  'uncommitted-changes': ['error', 'work-tree'],
  'unknown-branch': ['error', 'not-there', 'decisive'],
  'unknown-package': ['error', 'not-there'],
  'unknown-ref': ['error', 'not-there', 'decisive'],
  'unknown-revision': ['error'],
  'unknown-subdir': ['error', 'not-there'],
  'unknown-target': ['error'],
  'unknown-version': ['error', 'not-there', 'decisive'],
  'unmerged-files': ['error', 'work-tree'],
  'unsafe-content': ['error', 'maybe-damage', 'bad-archive'],
  'unsupported-repository': ['error'],
  'upstream-differs': ['warning'],
  usage: ['error'],
  'version-not-higher': ['error'],
  'was-submodule': ['error'],
  'would-lose-commits': ['error'],
  'would-overwrite': ['error', 'work-tree'],
} as const satisfies Record<string, (Kind | Category)[]>;

export type Code = keyof typeof CODES;

type CodeOf<Wanted extends Kind> = { [Each in Code]: Wanted extends (typeof CODES)[Each][number] ? Each : never }[Code];

export type ErrorCode = CodeOf<'error'>;
export type NoteCode = CodeOf<'note'>;
/** An error that only spoils one package may be reported as a warning. */
export type WarningCode = CodeOf<'warning'> | ErrorCode;

export function hasCategory(code: string, ...categories: Category[]): boolean {
  const tags: readonly string[] = Object.hasOwn(CODES, code) ? CODES[code as Code] : [];
  return categories.some((category) => tags.includes(category));
}
