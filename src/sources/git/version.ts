// Many builds ask git for their version. The archive has no history, and the offline machine may have no git, so the
// answers are recorded while fetching. In a build, src/building/source/git.sh replays the answers.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { warn } from '../../system/progress.ts';
import { complaintOf } from '../failures.ts';
import { Repository } from './repository.ts';

/** The file of answers, from the top of a repository's files. */
export const ANSWERS = '.git/brig-answers';

/** Patterns that show that a build file asks git for a version, directly or through a library. */
const ASKS_GIT = [
  String.raw`(git|GIT\w*)\b.{0,80}\b(describe|rev-parse|rev-list|(log|show) .*--(format|pretty))`,
  'export-subst|vcs_tag|git_describe|git-version|setuptools.scm|hatch-vcs|versioneer|dynamic-versioning',
].join('|');
const NOT_BUILD_FILES = ['*.md', '*.rst', '*.yml', '*.yaml'].map((pattern) => `:(exclude)${pattern}`);
/** The placeholders of `git log --format` whose values are recorded. */
const PLACEHOLDERS = 'H h T t ct cd ci cI cs cD at ad ai aI as aD an cn s'.split(' ');
const MOST_TAGS = 20;
/** The length of a short id must not depend on the user's settings or on the size of the repository. */
const SETTINGS = [
  'core.abbrev=7',
  'log.date=default',
  'log.showSignature=false',
  'log.mailmap=false',
  'i18n.logOutputEncoding=UTF-8',
];

/** A commit with its ancestors and the origin's tags, but without their files. */
export class History {
  readonly #repository: Repository;
  readonly #commit: string;

  private constructor(repository: Repository, commit: string) {
    this.#repository = repository;
    this.#commit = commit;
  }

  /** Undefined if no file of the commit seems to ask git for a version. */
  static async fetchIfAsked(files: Repository, commit: string): Promise<History | undefined> {
    const search = await files.run(['grep', '--quiet', '-I', '-E', ASKS_GIT, commit, '--', '.', ...NOT_BUILD_FILES]);
    if (!search.ok) return undefined;
    const repository = await Repository.create(files.url, mkdtempSync(join(files.folder, '../history-')), commit);
    const fetch = [
      'fetch',
      '--quiet',
      '--no-tags',
      '--no-recurse-submodules',
      '--filter=tree:0',
      'origin',
      '+refs/tags/*:refs/tags/*',
    ];
    // Some servers refuse a request for a commit by its id.
    let outcome = await repository.runRemote([...fetch, commit]);
    if (!outcome.ok) outcome = await repository.runRemote([...fetch, '+refs/heads/*:refs/origin/*']);
    if (outcome.ok) return new History(repository, commit);
    if (outcome.stderr.includes('No space left')) throw repository.failure(outcome);
    warn(`${files.origin}: its history could not be fetched, so its build will see no tags: ${complaintOf(outcome)}`);
    return new History(files, commit);
  }

  async #git(...args: string[]): Promise<string> {
    const { stdout } = await this.#repository.run([...SETTINGS.flatMap((setting) => ['-c', setting]), ...args]);
    return stdout.replace(/\n$/, '');
  }

  #format(format: string): Promise<string> {
    return this.#git('log', '-1', '--decorate-refs=refs/tags/', `--format=tformat:${format}`, this.#commit);
  }

  /** Expands each `$Format:...$`, as `git archive` does in a file that has the attribute export-subst. */
  async substitute(content: Buffer): Promise<Buffer> {
    const parts = content.toString('latin1').split(/\$Format:([^$\0]*)\$/);
    const expanded: Buffer[] = [];
    for (const [index, part] of parts.entries()) {
      const bytes = Buffer.from(part, 'latin1');
      expanded.push(index % 2 === 0 ? bytes : Buffer.from(await this.#format(bytes.toString())));
    }
    return Buffer.concat(expanded);
  }

  /** One answer on each line: `%H VALUE`, `count N`, or `tag KIND DISTANCE NAME` with the nearest tags first. */
  async answers(): Promise<string> {
    const values = (await this.#format(PLACEHOLDERS.map((name) => `%%${name} %${name}`).join('%n'))).split('\n');
    const count = await this.#git('rev-list', '--count', this.#commit);
    return `${['format 1', ...values, `count ${count}`, ...(await this.#nearestTags())].join('\n')}\n`;
  }

  /** Asks git for the nearest tag, and then for the nearest of the others, so that the order is git's own. */
  async #nearestTags(): Promise<string[]> {
    const lines: string[] = [];
    const excluded: string[] = [];
    for (const flags of [['--tags'], []]) {
      for (let count = 0; count < MOST_TAGS; count++) {
        const described = await this.#git('describe', '--long', ...flags, ...excluded, this.#commit);
        const [, name, distance] = /^(.+)-(\d+)-g[\da-f]+$/.exec(described) ?? [];
        if (!name) break;
        const isAnnotated = (await this.#git('cat-file', '-t', `refs/tags/${name}`)) === 'tag';
        lines.push(`tag ${isAnnotated ? 'annotated' : 'lightweight'} ${distance} ${name}`);
        excluded.push(`--exclude=${name}`);
      }
    }
    return lines;
  }
}
