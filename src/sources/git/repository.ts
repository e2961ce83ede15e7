// A scratch repository that fetches from one origin. It never gets a working tree, so no filter, hook or line-end
// setting of the user's can change what is read from it.
import { appendFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { nameBytes } from '../../archive/entry.ts';
import { BrigError } from '../../system/errors.ts';
import { statOf } from '../../system/files.ts';
import { backOff } from '../../system/http/retry.ts';
import { type Child, type Outcome, run, start } from '../../system/process.ts';
import { redactUrl } from '../../system/redact.ts';
import { SYSTEM_PATH } from '../../system/which.ts';
import { complaintOf, MAX_ATTEMPTS } from '../failures.ts';

/** Variables that point git at another repository (a hook sets them), or that make it log passwords. */
const REMOVED_VARIABLES =
  /^GIT_(DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|NAMESPACE|.*OBJECT_DIRECTOR.*|SHALLOW_FILE|TRACE.*|CURL_VERBOSE)$/;
const TRANSIENT =
  /returned error: (408|429|5\d\d)|Failed to connect|Connection (refused|reset)|Empty reply|early EOF|RPC failed|too slow|timed out|transfer closed/i;
const NO_SHALLOW = /shallow|unadvertised object|not our ref|couldn't find remote ref/i;
const SETTINGS = ['core.hooksPath=/dev/null', 'gc.auto=0', 'maintenance.auto=false', 'lfs.storage=lfs'];

export class Repository {
  readonly url: string;
  /** The URL without credentials. */
  readonly origin: string;
  readonly folder: string;
  readonly #env: NodeJS.ProcessEnv;

  private constructor(url: string, folder: string) {
    this.url = url;
    this.origin = redactUrl(url);
    this.folder = resolve(folder);
    const inherited = Object.entries(process.env).filter(([name]) => !REMOVED_VARIABLES.test(name));
    this.#env = {
      ...Object.fromEntries(inherited),
      PATH: [process.env.PATH, SYSTEM_PATH].filter(Boolean).join(':'),
      http_proxy: process.env.http_proxy ?? process.env.HTTP_PROXY,
      GIT_TERMINAL_PROMPT: '0',
      LC_ALL: 'C',
    };
  }

  /** An empty repository in `folder`, for object names as long as `sampleId`. */
  static async create(url: string, folder: string, sampleId: string = ''): Promise<Repository> {
    if (/^-|\p{Cc}/u.test(url)) throw new BrigError('USAGE', `${redactUrl(url)}: not a git URL`, 'Check it.');
    const repository = new Repository(url, folder);
    mkdirSync(folder, { recursive: true });
    // This overrides the user's init.defaultObjectFormat, and unlike --object-format does no harm to an old git.
    repository.#env.GIT_DEFAULT_HASH = sampleId.length === 64 ? 'sha256' : 'sha1';
    await repository.read(['init', '--quiet', '--template=']);
    // `git remote add` would show a password in the URL to every user of the machine.
    appendFileSync(join(folder, '.git/config'), `[remote "origin"]\n\turl = "${url.replace(/["\\]/g, '\\$&')}"\n`);
    if (/^https?:/i.test(url)) await repository.#adoptHttpSettings();
    return repository;
  }

  /** Gives git the time-out and the private certificate authorities that our own downloads have. */
  async #adoptHttpSettings(): Promise<void> {
    const { defaultTimeoutMs } = await import('../../system/http/request.ts');
    const { namesAuthorities, trustedAuthorities } = await import('../../system/http/trust.ts');
    this.#env.GIT_HTTP_LOW_SPEED_LIMIT ??= '1';
    this.#env.GIT_HTTP_LOW_SPEED_TIME ??= String(Math.ceil(defaultTimeoutMs() / 1000));
    if (!/^https:/i.test(this.url) || !namesAuthorities()) return;
    const configured = await this.run(['config', '--path', '--get-urlmatch', 'http.sslCAInfo', this.origin]);
    const own = this.#env.GIT_SSL_CAINFO || configured.stdout.trim() || undefined;
    this.#env.GIT_SSL_CAINFO = join(this.folder, '.git/authorities.pem');
    writeFileSync(this.#env.GIT_SSL_CAINFO, `${trustedAuthorities(own).join('\n')}\n`);
  }

  start(args: string[]): Promise<Child> {
    return start('git', withSettings(args), { cwd: this.folder, env: this.#env, stdio: ['pipe', 'pipe', 'ignore'] });
  }

  run(args: string[], input?: Uint8Array): Promise<Outcome> {
    return run('git', withSettings(args), { cwd: this.folder, env: this.#env, ...(input ? { input } : {}) });
  }

  /** The output of a command that works on the repository alone. */
  async read(args: string[], input?: Uint8Array): Promise<string> {
    const outcome = await this.run(args, input);
    if (outcome.ok) return outcome.stdout;
    throw this.failure(outcome);
  }

  /** Runs a command that contacts the origin, and retries after a temporary failure. */
  async runRemote(args: string[]): Promise<Outcome> {
    for (let attempt = 1; ; attempt++) {
      const outcome = await this.run(args);
      const limit = /too slow|timed out/i.test(outcome.stderr) ? 2 : MAX_ATTEMPTS;
      if (outcome.ok || attempt >= limit || !TRANSIENT.test(outcome.stderr)) return outcome;
      await backOff(attempt);
    }
  }

  failure(outcome: Outcome): BrigError {
    const message = `${this.origin}: ${complaintOf(outcome, /^(fatal|error|ssh):|denied|verification failed/i)}`;
    if (/No space left|quota exceeded/i.test(outcome.stderr)) {
      return new BrigError(
        'DISK_FULL',
        message,
        "Free some space on the cache's disk, or choose another with --cache.",
      );
    }
    return new BrigError('NETWORK', message, `Check that \`git ls-remote ${this.origin}\` works, with no prompt.`);
  }

  /** The commit's `paths` for which the .gitattributes files give the attribute this value. */
  async pathsWithAttribute(commit: string, paths: string[], attribute: string, value: string): Promise<Set<string>> {
    await this.read(['read-tree', commit]);
    const command = ['-c', 'core.attributesFile=/dev/null', 'check-attr', '--cached', '-z', '--stdin', attribute];
    const fields = (await this.read(command, nameBytes(`${paths.join('\0')}\0`))).split('\0');
    // Each path gets three fields: itself, the attribute and the value.
    return new Set(paths.filter((_, index) => fields[3 * index + 2] === value));
  }

  /** The origin's refs that `patterns` match, each with its commit. */
  async listRefs(patterns: string[]): Promise<Map<string, string>> {
    return new Map(await this.listObjects(patterns));
  }

  /**
   * Like `listRefs`, but an annotated tag comes twice: with its own object, and then with the commit that it leads to.
   */
  async listObjects(patterns: string[]): Promise<[name: string, id: string][]> {
    const outcome = await this.runRemote(['ls-remote', 'origin', ...patterns]);
    if (!outcome.ok) throw this.failure(outcome);
    return [...outcome.stdout.matchAll(/^(\w+)\t(.+?)(?:\^\{\})?$/gm)].map(([, id = '', name = '']) => [name, id]);
  }

  /**
   * Fetches a commit, if possible without its history, and returns its full id. `ref` is a tag or branch that contains
   * the commit.
   */
  async fetchCommit(commit: string, ref?: string): Promise<string> {
    const ways = [
      ...(commit.length >= 40 ? [['--depth=1', 'origin', commit]] : []),
      ...(ref ? [['--depth=1', 'origin', ref]] : []),
      ['origin', '+refs/heads/*:refs/origin/heads/*', '+refs/tags/*:refs/origin/tags/*', ...(ref ? [ref] : [])],
    ];
    for (const way of ways) {
      const deepen = way[0] === 'origin' && statOf(join(this.folder, '.git/shallow')) ? ['--unshallow'] : [];
      const outcome = await this.runRemote([
        'fetch',
        '--quiet',
        '--no-tags',
        '--no-recurse-submodules',
        ...deepen,
        ...way,
      ]);
      if (!outcome.ok && !NO_SHALLOW.test(outcome.stderr)) throw this.failure(outcome);
      const found = await this.run(['rev-parse', '--verify', '--quiet', `${commit}^{commit}`]);
      if (outcome.ok && found.ok) return found.stdout.trim();
    }
    throw new BrigError('NETWORK', `${this.origin}: has no commit ${commit}`, 'Check that it has been pushed there.');
  }
}

function withSettings(args: string[]): string[] {
  return [...SETTINGS.flatMap((setting) => ['-c', setting]), ...args];
}
