import { printableLine, redact } from '../../support/text.js';
import { columnsOf, cutTo, padded } from '../layout.js';

/** A package that is being worked on, or that has failed. `text` is its step, or its error. */
export interface PackageLine {
  name: string;
  text: string;
}

/** How far a phase has come. */
export interface PhaseState {
  title: string;
  status: string;
  /** The number of packages. 0 in a phase that is not about packages one by one. */
  total: number;
  done: number;
  running: Set<PackageLine>;
  failed: PackageLine[];
}

export interface ProgressLines {
  heading: string;
  failed: string[];
  running: string[];
}

/** What listr2 puts before a line: an indent and an icon. It also keeps the last columns free. */
const MARGIN = 8;
const LONGEST_NAME = 24;

/** The text of a phase, cut to fit `columns`, with at most `room` lines under its heading. Failures come first. */
export function renderProgress(state: PhaseState, columns: number, room: number): ProgressLines {
  const failed = state.failed.slice(0, Math.ceil(room / 2));
  const running = [...state.running].slice(0, room - failed.length);
  const unseen = state.running.size - running.length;
  const counts = [
    ...(state.total > 0 ? [`${state.done} of ${state.total} done`] : []),
    ...(state.failed.length > 0 ? [`${state.failed.length} failed`] : []),
    ...(unseen > 0 ? [`${unseen} more under way`] : []),
    ...(state.status ? [state.status] : []),
  ];
  const fit = (text: string) => cutTo(printableLine(redact(text)).trimEnd(), columns - MARGIN);
  const nameWidth = Math.min(LONGEST_NAME, Math.max(0, ...running.map(({ name }) => columnsOf(name))));
  return {
    heading: fit(counts.length > 0 ? `${state.title}: ${counts.join(', ')}` : state.title),
    failed: failed.map(({ name, text }) => fit(`${name}: ${text.split('\n')[0]}`)),
    running: running.map(({ name, text }) => fit(`${padded(cutTo(name, LONGEST_NAME), nameWidth)}  ${text}`)),
  };
}
