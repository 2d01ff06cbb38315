import type { AddressCheck } from '../../sources/source.js';
import { redact } from '../../support/text.js';

export const checkEmacsWiki: AddressCheck = (url) => {
  const { hostname = '', pathname = '' } = URL.parse(url) ?? {};
  if (!/(^|\.)emacswiki\.org$/.test(hostname) && !pathname.includes('/emacswiki.org')) return undefined;
  return {
    code: 'emacswiki',
    message: `${redact(url)} is from EmacsWiki, which anyone can edit; read the code before you load it`,
  };
};
