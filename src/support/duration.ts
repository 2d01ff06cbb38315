export const DAY_MS = 24 * 3600 * 1000;

const UNITS: Record<string, number> = { m: 60, h: 3600, d: 86_400, w: 604_800 };

/** The clock, in the unit of commit times. What chooses a version is given this, and does not ask for it. */
export function nowInSeconds(): number {
  return Date.now() / 1000;
}

/** `12h`, `7d` or `2w`, in seconds. */
export function parseDuration(text: string): number | undefined {
  const [, count, unit = ''] =
    /^(\d+(?:\.\d+)?) ?(m|h|d|w)(?:in(?:ute)?s?|ours?|ays?|eeks?)?$/.exec(text.toLowerCase()) ?? [];
  return text === '0' ? 0 : count === undefined ? undefined : Number(count) * (UNITS[unit] ?? 0);
}

/** In its largest whole unit: `45s`, `3d`, `5mo`, `2y`. */
export function formatDuration(seconds: number): string {
  const size = Math.abs(seconds);
  const scales: [string, number, number][] = [
    ['y', 31_557_600, 1],
    ['mo', 2_629_800, 2],
    ['d', 86_400, 1],
    ['h', 3600, 1],
    ['min', 60, 1],
  ];
  const [unit, length] = scales.find(([, each, least]) => size >= each * least) ?? ['s', 1];
  return `${seconds < 0 ? '-' : ''}${Math.floor(size / length)}${unit}`;
}
