import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { type Access, authorizationIn } from '../../download/authorization.js';
import { isLocalPath } from '../../git/remote/remote-url.js';
import { EspalierError, orFailure } from '../../support/errors.js';
import { present } from '../../support/invariants.js';
import { asFolder, badServer, notAnIndex, readPage, unknownName } from '../registry/read-page.js';
import type { Catalogue, CatalogueRequest } from '../registry/registry.js';
import type { SourceContext } from '../source.js';
import { readIndexes } from './pip-config.js';
import { normalName } from './python-names.js';
import { parseSimplePage } from './simple-page.js';

const ACCEPT = 'application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html; q=0.2, text/html; q=0.1';
const WHERE_IT_IS_SET = 'Check PIP_INDEX_URL, and "index-url" in pip\'s settings. It usually ends in /simple.';

function parseIndex(written: string): URL {
  const index = isLocalPath(written) ? pathToFileURL(resolve(written)) : URL.parse(written);
  if (index && /^(https?|file):$/.test(index.protocol)) return index;
  throw badServer("pip's index", written, WHERE_IT_IS_SET);
}

function accessTo(index: URL): Access {
  return {
    origin: index.origin,
    authorizationFor: (target) => (target.origin === index.origin ? authorizationIn(index) : undefined),
    loginHint: "Give its login in ~/.netrc, or in the index's address.",
  };
}

async function askOne(context: SourceContext, index: URL, { name, asker }: CatalogueRequest) {
  const access = accessTo(index);
  const url = `${asFolder(index)}${normalName(name)}/${index.protocol === 'file:' ? 'index.html' : ''}`;
  const page = await readPage(context, { url, accept: ACCEPT, access, asker });
  if (!page) return undefined;
  const releases = parseSimplePage(page.body.toString(), page.url, name);
  if (!releases) throw notAnIndex(url, `an index of the files of ${name}`, WHERE_IT_IS_SET);
  return { releases, access };
}

/**
 * The first index that has the name serves it. Anyone may take a private package's name on a public index, so a second
 * index that has it draws a warning.
 */
export async function askIndex(context: SourceContext, request: CatalogueRequest): Promise<Catalogue> {
  const { name, asker } = request;
  const indexes = readIndexes().map(parseIndex);
  const answers = await Promise.all(
    indexes.map(async (index) => ({
      server: asFolder(index),
      answer: await orFailure(askOne(context, index, request)),
    })),
  );
  const [first, ...others] = answers.filter(({ answer }) => answer !== undefined);
  if (!first?.answer) throw unknownName(name, indexes.map(asFolder), accessTo(present(indexes[0], 'the main index')));
  if (first.answer instanceof EspalierError) throw first.answer;
  for (const { server, answer } of others) {
    if (answer instanceof EspalierError)
      context.warn({ code: 'remote-unchecked', package: asker, message: answer.message });
    else {
      const message = `${server} has a package "${name}" too; the one on ${first.server} is taken`;
      context.warn({ code: 'name-ambiguous', package: asker, message });
    }
  }
  return first.answer;
}
