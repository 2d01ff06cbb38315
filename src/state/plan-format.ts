import type { NoteCode, WarningCode } from '../support/codes.js';
import type { LockEntry } from './lock/lock.js';

/* A plan as `--json` prints it and the library returns it. schemas/plan.schema.json describes each field. */

export type Action = 'install' | 'upgrade' | 'downgrade' | 'update' | 'move' | 'reinstall' | 'remove';

/** A change as a caller may build or extend it. Those that Espalier makes are each an `ExactChange`. */
export interface Change {
  action: Action;
  name: string;
  path: string;
  from: LockEntry | null;
  to: LockEntry | null;
  localEdits: boolean;
  conflicts: string[];
  reason?: string;
  restore?: boolean;
  discardsEdits?: boolean;
  stats?: { files: number; insertions: number; deletions: number };
  editedFiles?: number;
  /** How many of upstream's new lines lack an edit that was made everywhere else. */
  unadaptedLines?: number;
  /** How many files an install brings. */
  fileCount?: number;
  notes?: Note[];
  audit?: boolean;
  diff?: string;
}

/**
 * Only `null` has this type, since no entry has a null `method`. With a plain `null`, the compiler would narrow a whole
 * change to `never` in a needless check such as `if (!change.to)`, and refuse the programs that have one.
 */
type NoEntry = null | (LockEntry & { method: null });

/** The lock entries that each action has. */
export type Transition =
  | { action: 'install'; from: NoEntry; to: LockEntry }
  | { action: 'upgrade'; from: LockEntry; to: LockEntry }
  | { action: 'downgrade'; from: LockEntry; to: LockEntry }
  | { action: 'update'; from: LockEntry; to: LockEntry }
  | { action: 'move'; from: LockEntry; to: LockEntry }
  | { action: 'reinstall'; from: LockEntry; to: LockEntry }
  | { action: 'remove'; from: LockEntry; to: NoEntry };

/** A change whose `action` narrows its `from` and `to`. */
export type ExactChange = Omit<Change, keyof Transition> & Transition;

/** Something in a change that deserves a look. */
export interface Note {
  code: string;
  message: string;
  files?: string[];
}

export interface Warning {
  code: string;
  package?: string;
  message: string;
  /** The files that it is about, from the top of the repository. */
  files?: string[];
}

/** The library's types leave `code` open, since later releases add codes. Those that Espalier makes are checked. */
export type KnownWarning = Warning & { code: WarningCode };
export type KnownNote = Note & { code: NoteCode };

export interface Plan {
  format: 1;
  changes: Change[];
  warnings: Warning[];
  /** Other files that change, such as a generated loader. */
  files?: string[];
  /** The state that the plan was made for. Opaque. */
  basis?: { manifest: string; lock: string; trees: Record<string, string | null> };
}

/** A plan as Espalier makes it. Its changes are read as exact ones, and any `Change` may still be put among them. */
export interface ExactPlan extends Plan {
  get changes(): ExactChange[] & Change[];
  set changes(changes: Change[]);
}
