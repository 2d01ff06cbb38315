import type { AddressCheck, SourceContext } from './source.js';

export const checkPlainProtocol: AddressCheck = (url) => {
  const { protocol = '', hostname = '' } = URL.parse(url) ?? {};
  if (!/^(http|git):$/.test(protocol) || /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname)) return undefined;
  return {
    code: 'insecure-remote',
    message: `${protocol}//${hostname} is plain ${protocol.slice(0, -1)}, so anyone on the way can change what it sends; use https`,
  };
};

/** A function that warns of an address whose content anyone could change. */
export function warnIfRisky({ warn, addressChecks }: SourceContext, name: string): (url: string) => void {
  return (url) => {
    for (const { code, message } of addressChecks.flatMap((check) => check(url) ?? []))
      warn({ code, package: name, message });
  };
}
