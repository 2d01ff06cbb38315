import { redact } from '../support/text.js';
import type { SourceContext } from './source.js';

/** A function that warns of an address whose content anyone could change. */
export function warnIfRisky({ warn }: SourceContext, name: string): (url: string) => void {
  return (url) => {
    const { protocol = '', hostname = '', pathname = '' } = URL.parse(url) ?? {};
    if (/^(http|git):$/.test(protocol) && !/^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) {
      warn({
        code: 'insecure-remote',
        package: name,
        message: `${protocol}//${hostname} is plain ${protocol.slice(0, -1)}, so anyone on the way can change what it sends; use https`,
      });
    }
    if (/(^|\.)emacswiki\.org$/.test(hostname) || pathname.includes('/emacswiki.org')) {
      warn({
        code: 'emacswiki',
        package: name,
        message: `${redact(url)} is from EmacsWiki, which anyone can edit; read the code before you load it`,
      });
    }
  };
}
