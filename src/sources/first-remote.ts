import { hasCategory } from '../support/codes.js';
import { EspalierError, messageOf, toEspalierError } from '../support/errors.js';
import { redact } from '../support/text.js';
import type { Origin, SourceContext } from './source.js';

/** Tries each remote in turn. When all fail, it throws the first one's error, with the others' messages added. */
export async function fromFirstRemote<T>(
  context: SourceContext,
  { name, remotes }: Origin,
  attempt: (remote: string) => Promise<T>,
): Promise<T> {
  const failures: EspalierError[] = [];
  for (const remote of remotes) {
    try {
      const result = await attempt(remote);
      if (failures.length > 0) {
        context.warn({
          code: 'remote-fallback',
          package: name,
          message: `used ${redact(remote)}, since ${messageOf(failures[0])}`,
        });
      }
      return result;
    } catch (error) {
      if (!(error instanceof EspalierError) || hasCategory(error.code, 'local')) throw error;
      failures.push(error);
    }
  }
  const { code, hints } = toEspalierError(failures[0]);
  throw new EspalierError(code, failures.map(messageOf).join('\nalso: '), hints);
}
