/** What a version chooser is asked, each time a release is to be picked. */
export interface VersionQuestion {
  name: string;
  remote: string;
  /** The locked version, if it still satisfies the manifest. */
  current: string | null;
  /** What Espalier would take. */
  suggested: string;
  /** The releases that the manifest allows, highest first. */
  versions: string[];
}

/** A policy of your own. Return one of `versions`, or nothing for the suggestion. */
export type VersionChooser = (question: VersionQuestion) => string | undefined | Promise<string | undefined>;
