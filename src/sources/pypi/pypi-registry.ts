import { compare, satisfies, valid } from '@renovatebot/pep440';
import { present } from '../../support/invariants.js';
import type { CacheLayout, PublishedRequirement, Registry } from '../registry/registry.js';
import { readIndexes } from './pip-config.js';
import { isWheel, normalName, readPep440 } from './python-names.js';
import { notesOnLayout, WHEEL_LAYOUT } from './wheel.js';

const SDIST_LAYOUT: CacheLayout = { name: 'sdist.tar', content: '', metadata: 'PKG-INFO' };

/** NAME[EXTRAS] RANGE; MARKER, as in PEP 508. The range may stand in brackets, or be an address. */
const REQUIREMENT = /^Requires-Dist:[ \t]*(?<name>[\w.-]+)[ \t]*(\[[^\]\n]*\])?(?<range>[^;\n]*)(;(?<marker>.*))?$/gim;

/**
 * A requirement that only an extra needs is left out. Other markers are not evaluated, since the code may run anywhere.
 */
function requirementsIn(metadata: string): PublishedRequirement[] {
  const headers = metadata.replaceAll('\r\n', '\n').replace(/\n\n.*/s, '');
  return [...headers.matchAll(REQUIREMENT)].flatMap(({ groups }) => {
    const name = present(groups?.name, "a requirement's name");
    const written = present(groups?.range, "a requirement's range");
    const marker = groups?.marker ?? '';
    if (/\bextra\b/.test(marker)) return [];
    const range = written.includes('@') ? '' : written.replace(/[()\s]/g, '');
    return {
      name,
      text: `${name}${range}${marker && ` (if ${marker.trim()})`}`,
      allows: (version) =>
        range === '' || (valid(version) !== null && satisfies(version, range, { prereleases: true })),
    };
  });
}

export const pypiRegistry: Registry = {
  method: 'pypi',
  title: 'PyPI',
  isName: (name) => /^[a-z\d]([\w.-]*[a-z\d])?$/i.test(name),
  normalName,
  purlName: (name) => name.toLowerCase().replaceAll('_', '-'),

  splitTyped(text) {
    const [, name = text, version] = /^([\w.-]+)(?:@|==|(?=[<>~]))(.+)$/.exec(text) ?? [];
    return { name, version };
  },

  // To pip, ~=1.4.2 is any 1.4 from that one on.
  typedVersion: (text) => text.replace(/^~=((\d[\d.]*)\.\d+)$/, '>=$1 $2.x'),
  readVersion: readPep440,
  compare,
  serverKey: () => readIndexes().join(' '),
  readCatalogue: async (context, request) => (await import('./ask-index.js')).askIndex(context, request),
  whyNoFile: 'has only wheels for particular platforms, and no sdist',
  layoutOf: (fileName) => (isWheel(fileName) ? WHEEL_LAYOUT : SDIST_LAYOUT),
  requirementsIn,
  notesOn: notesOnLayout,
};
