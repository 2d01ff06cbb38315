import type { ForgeKind } from '../state/forges.js';

export type { ForgeKind };

/** A repository on a forge. */
export interface ForgeAddress {
  /** With its port, if its API has one. */
  host: string;
  /** Such as `owner/name`. GitLab's may have more parts. */
  path: string;
}

export interface PullRequestText {
  title: string;
  body: string;
}

/** GitLab calls it a merge request. */
export interface PullRequest extends PullRequestText {
  number: number;
  /** `closed` is unmerged. */
  state: 'open' | 'closed' | 'merged';
  branch: string;
  base: string;
  /** Its branch's last commit, as the forge last saw it. */
  commit: string | undefined;
}

/** The pull requests of one repository. Those from a fork are left out, since a fork's branch may have any name. */
export interface Forge {
  listOpen(): Promise<PullRequest[]>;
  /** All that were ever made from a branch. */
  listFrom(branch: string): Promise<PullRequest[]>;
  /** Resolves to the address of its page, if the forge tells. */
  open(branch: string, base: string, text: PullRequestText): Promise<string | undefined>;
  edit(number: number, text: PullRequestText): Promise<void>;
  /** Sets the body in the same call, so that it is never closed without it. */
  close(number: number, body: string): Promise<void>;
}
