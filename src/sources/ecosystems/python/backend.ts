// Asks a project's build backend for what the project's files don't state: setup_requires, or computed dependencies.
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BrigError } from '../../../system/errors.ts';
import { run } from '../../../system/process.ts';
import { complaintOf } from '../../failures.ts';
import type { VendorRequest } from '../model.ts';
import askBackendScript from './ask-backend.py?raw';
import { CHECK_INDEX } from './index.ts';
import { QUIET, UNREACHABLE } from './pip.ts';
import type { Backend, Project } from './project.ts';

export interface Answers {
  /** The requirements that pyproject.toml does not list. */
  buildRequirements: string[];
  metadata: string;
  warning?: string;
}

/** `program` is this machine's Python. */
export async function askBackend(
  project: Project,
  constraints: readonly string[],
  program: string,
  request: VendorRequest,
): Promise<Answers> {
  const { backend, metadata } = project;
  if (!backend || (metadata !== undefined && !backend.mayAskForMore))
    return { buildRequirements: [], metadata: metadata ?? '' };
  const { install, call } = session(backend, constraints, program, request);
  try {
    await install([...backend.requires, ...request.python.buildRequirements]);
    const buildRequirements = await call<string[]>('buildRequirements');
    if (metadata !== undefined) return { buildRequirements, metadata };
    await install(buildRequirements.filter((each) => !backend.requires.includes(each)));
    return { buildRequirements, metadata: await call<string>('metadata') };
  } catch (error) {
    if (metadata === undefined || !(error instanceof BrigError) || error.kind === 'NETWORK') throw error;
    const warning = `${error.message}\nSo only what pyproject.toml requires is carried for its build. Prove it with --rehearse.`;
    return { buildRequirements: [], metadata, warning };
  }
}

interface Session {
  install(requirements: readonly string[]): Promise<void>;
  call<T>(hook: 'buildRequirements' | 'metadata'): Promise<T>;
}

function session(
  backend: Backend,
  constraints: readonly string[],
  program: string,
  { subject, scratch, folder, tree, env }: VendorRequest,
): Session {
  const [packages, script] = [join(scratch, 'backend'), join(scratch, 'ask-backend.py')];
  const limits = join(scratch, 'backend-constraints.txt');
  writeFileSync(script, askBackendScript);
  writeFileSync(limits, constraints.join('\n'));
  const python = async (args: string[], cwd: string, variables: NodeJS.ProcessEnv): Promise<void> => {
    const outcome = await run(program, args, { cwd, env: { ...env, ...variables } });
    if (outcome.ok) return;
    const cause = complaintOf(outcome, /^ERROR: |^[\w.]*(Error|Exception): |^error/).replaceAll(`${tree}/`, '');
    const message = `${subject}: its build backend could not be asked what it needs: ${cause}`;
    if (UNREACHABLE.test(outcome.stderr)) throw new BrigError('NETWORK', message, CHECK_INDEX);
    const hint = '`pip wheel .` must work in the source. If it lacks a module, add that to build_requirements.';
    throw new BrigError('USAGE', message, hint);
  };
  return {
    async install(requirements) {
      const flags = [...QUIET, '--no-compile', '--no-user', `--target=${packages}`, `--constraint=${limits}`];
      if (requirements.length > 0) await python(['-m', 'pip', 'install', ...flags, '--', ...requirements], scratch, {});
    },
    async call(hook) {
      const answer = join(mkdtempSync(join(scratch, 'answer-')), 'answer.json');
      const call = { hook, answer, packages, backend: backend.name, backendPath: backend.path };
      // With -S, the backend sees none of this machine's packages, as in the offline build.
      const variables = { ...backend.env, PYTHONPATH: packages, PATH: `${packages}/bin:${env.PATH ?? ''}` };
      await python(['-S', '-B', script, JSON.stringify(call)], folder, variables);
      return JSON.parse(readFileSync(answer, 'utf8'));
    },
  };
}
