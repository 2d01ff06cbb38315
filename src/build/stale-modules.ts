import { posix } from 'node:path';
import type { Builder } from '../ecosystems/ecosystem.js';
import { sameFile } from '../git/plumbing/placed.js';
import type { FileEntry } from '../git/plumbing/trees.js';
import type { RawPath } from '../support/paths.js';
import { fromRaw } from '../support/paths.js';
import type { Runtime } from '../support/runtime.js';

interface PackageChange {
  name: string;
  before: Map<RawPath, FileEntry>;
  after: Map<RawPath, FileEntry>;
  untracked: RawPath[];
  /** Whether one of Espalier's builds has made a file. */
  isOutput(path: RawPath): boolean;
}

/**
 * The compiled modules that were certainly made from native code that has changed. For any other module, it only prints
 * a notice.
 */
export function staleModules({ reporter }: Runtime, builder: Builder, change: PackageChange): RawPath[] {
  const { name, before, after, untracked, isOutput } = change;
  const sources = [...new Set([...before.keys(), ...after.keys()])].filter(builder.isModuleSource);
  if (sources.every((path) => sameFile(before.get(path), after.get(path)))) return [];
  const stems = new Set(sources.map((path) => posix.parse(path).name));
  const isMadeHere = (path: RawPath) => isOutput(path) || stems.has(posix.parse(path).name);
  const modules = untracked.filter(builder.isModule);
  for (const path of modules) {
    const outcome = isMadeHere(path) ? 'is removed, to be compiled again' : 'may be out of date; compile it again';
    reporter.notice(`the native code of ${name} has changed, so ${fromRaw(path)} ${outcome}`);
  }
  return modules.filter(isMadeHere);
}
