import { EspalierError } from '../support/errors.js';
import { numberSetting } from '../support/runtime.js';

const BYTES = 'ESPALIER_MAX_ARCHIVE_BYTES';
const ENTRIES = 'ESPALIER_MAX_ARCHIVE_ENTRIES';

/** The size limit for a download, and also for what it unpacks to. */
export function byteLimit(): number {
  return numberSetting(BYTES, 2 ** 30);
}

export function entryLimit(): number {
  return numberSetting(ENTRIES, 200_000);
}

export function tooLarge(what: string): EspalierError {
  return new EspalierError('archive-too-large', `${what} is larger than the size limit of ${byteLimit()} bytes`, [
    `If that is expected, raise the limit with ${BYTES}.`,
  ]);
}

export function tooManyEntries(): EspalierError {
  return new EspalierError('archive-too-large', `it has more than the limit of ${entryLimit()} entries`, [
    `If that is expected, raise the limit with ${ENTRIES}.`,
  ]);
}
