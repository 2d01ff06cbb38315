/* The commands for authors of Emacs packages. */
import { type BumpOptions, type BumpPlan, bumpPackage } from '../emacs/authors/bump.js';
import { type HeaderReport, type HeadersOptions, writeHeaders } from '../emacs/authors/write-headers.js';
import type { CommonOptions } from './options.js';
import { type Frontend, inWorkspace } from './session.js';

export type { BumpPlan };

export function bump(
  wanted: string,
  options: BumpOptions & CommonOptions & Frontend,
): Promise<BumpPlan & { commit: string }> {
  return inWorkspace(options, (workspace) => bumpPackage(workspace, wanted, options));
}

export function headers(files: string[], options: HeadersOptions & CommonOptions & Frontend): Promise<HeaderReport[]> {
  return inWorkspace(options, (workspace) => writeHeaders(workspace, files, options));
}
