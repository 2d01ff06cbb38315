import { createHash } from 'node:crypto';
import { posix } from 'node:path';
import type { Loader } from '../../ecosystems/ecosystem.js';
import { present } from '../../support/invariants.js';
import { LOADER_FILE } from '../emacs-program.js';
import { lispString } from '../lisp/values.js';
import { PACKAGE_EL_START, PACKAGE_EL_SUPPORT } from './loader-package-el.js';
import { FIRST_LINE, PROLOGUE } from './loader-prologue.js';
import { renderSection } from './loader-section.js';

/** Raise it whenever the same tree would give another section. */
const GENERATOR_VERSION = 3;

// Emacs looks for local variables after the last page break only, so no package's text can supply any.
const EPILOGUE = "\n(provide 'espalier-load)\n\f\n;;; espalier-load.el ends here\n";
const SECTION = /^;;;; (".*") ([0-9a-f]{12})\n((?:.+\n)*)/gm;

export const emacsLoader: Loader = {
  fileName: LOADER_FILE,
  isOurs: (text) => text.startsWith(FIRST_LINE),
  isOfEarlierRelease: (text) => text.startsWith(FIRST_LINE) && !text.includes('(defvar espalier--packages'),

  /** Each section carries a digest of itself and of what it was made from, so that only changed packages are read. */
  async generate(scratchRepo, { folder, packages, previous }) {
    const known = new Map(
      [...(previous ?? '').matchAll(SECTION)].map(([, name, digest, body]) => [
        name,
        { digest, body: present(body, "a section's body") },
      ]),
    );
    const sections = await Promise.all(
      packages.map(async (item) => {
        const title = lispString(item.name);
        const place = posix.relative(`/${folder}`, `/${item.path}`);
        const { path: _, ...sources } = item;
        const digestOf = (body: string) =>
          createHash('sha256')
            .update(JSON.stringify([GENERATOR_VERSION, place, sources, body]))
            .digest('hex')
            .slice(0, 12);
        const old = known.get(title);
        if (old && (!item.tree || old.digest === digestOf(old.body)))
          return `\n;;;; ${title} ${old.digest}\n${old.body}`;
        const body = item.tree ? await renderSection(scratchRepo, item, place, item.tree) : '';
        return `\n;;;; ${title} ${digestOf(body)}\n${body}`;
      }),
    );
    const text = PROLOGUE + PACKAGE_EL_SUPPORT + sections.join('') + PACKAGE_EL_START + EPILOGUE;
    // An edit that changes no autoload is no reason for a commit.
    const withoutDigests = (source: string) => source.replace(/^(;;;; ".*") [0-9a-f]{12}$/gm, '$1');
    return previous !== undefined && withoutDigests(previous) === withoutDigests(text) ? previous : text;
  },
};
