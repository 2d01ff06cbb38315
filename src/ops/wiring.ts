/* The one place that names every kind of source, ecosystem and importer. The layers below get them from here. */
import type { Importer } from '../adopt/found.js';
import type { Ecosystem, EcosystemKind, PinFormat } from '../ecosystems/ecosystem.js';
import { genericEcosystem } from '../ecosystems/generic.js';
import { stpPin } from '../emacs/importers/stp-pin.js';
import { readEmacsSection } from '../emacs/settings.js';
import { archiveSource } from '../emacs/sources/archive-source.js';
import { elpaSource } from '../emacs/sources/elpa-source.js';
import { checkEmacsWiki } from '../emacs/sources/emacswiki.js';
import { gitSource } from '../sources/git/git-source.js';
import { npmRegistry } from '../sources/npm/npm-registry.js';
import { pypiRegistry } from '../sources/pypi/pypi-registry.js';
import { registrySource } from '../sources/registry/registry-source.js';
import { checkPlainProtocol } from '../sources/risky-remote.js';
import type { AddressCheck, Source, Sources } from '../sources/source.js';
import { urlSource } from '../sources/url/url-source.js';
import type { Manifest, ManifestRules } from '../state/manifest/manifest.js';
import { inferMethod } from '../state/methods.js';
import { present } from '../support/invariants.js';

/** The first that recognises a remote gets it. */
export const SOURCES: Sources = {
  npm: registrySource(npmRegistry),
  pypi: registrySource(pypiRegistry),
  archive: archiveSource,
  elpa: elpaSource,
  url: urlSource,
  git: gitSource,
};

/** The kind of source that a remote has the form of, with no manifest to go by. */
export function sourceOfForm(remote: string): Source {
  return SOURCES[inferMethod(SOURCES, remote, { archives: new Map() })];
}

export const ADDRESS_CHECKS: AddressCheck[] = [checkPlainProtocol, checkEmacsWiki];

export const MANIFEST_RULES: ManifestRules = { methods: SOURCES, readSections: readEmacsSection };

export const PIN_FORMATS: PinFormat[] = [stpPin];

/** Each is loaded when a manifest names it. */
const ECOSYSTEMS: Record<string, () => Promise<EcosystemKind>> = {
  generic: async () => genericEcosystem,
  emacs: async () => (await import('../emacs/ecosystem/emacs.js')).emacsEcosystem,
};

/** The ecosystems that can find a package by its name. */
export const ECOSYSTEMS_WITH_NAMES = Object.keys(ECOSYSTEMS).filter((name) => name !== 'generic');

export function ecosystemNamed(name: string): Promise<EcosystemKind> {
  return present(ECOSYSTEMS[name], `the ecosystem ${name}`)();
}

export async function ecosystemOf(manifest: Manifest): Promise<Ecosystem> {
  return (await ecosystemNamed(manifest.ecosystem)).open(manifest);
}

/** Where two tools know one folder, the earlier knows more about it. */
export async function loadImporters(): Promise<Importer[]> {
  return [
    (await import('../emacs/importers/stp.js')).importStp,
    (await import('../adopt/importers/braid.js')).importBraid,
    (await import('../adopt/importers/vendir.js')).importVendir,
    (await import('../adopt/importers/dfetch.js')).importDfetch,
    (await import('../adopt/importers/subrepo.js')).importSubrepos,
    (await import('../emacs/importers/borg.js')).importSubmodulesAndDrones,
    (await import('../adopt/importers/subtree.js')).importSubtrees,
    (await import('../emacs/importers/lock-files.js')).importStraight,
    (await import('../emacs/importers/lock-files.js')).importElpaca,
    (await import('../emacs/importers/package-el.js')).importPackageEl,
  ];
}
