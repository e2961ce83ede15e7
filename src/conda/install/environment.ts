// Unpacks packages into one environment, on several cores, from the unchanged package files.
import { once } from 'node:events';
import { mkdirSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { dirname, join } from 'node:path';
import type { InstalledFile } from '../../prefix/receipts.ts';
import { mapConcurrently } from '../../system/concurrency.ts';
import { BrigError, explainFileError } from '../../system/errors.ts';
import { compileHotCode } from '../../system/runtime.ts';
import { CONDA_FOLDER } from '../model.ts';
import { pythonOf, readInfo } from './info.ts';
import { membersOf, withMemberReader } from './members.ts';
import { mergePackages } from './merge.ts';
import type { Job, PackageFile, Python, ReadMember, Unpacked } from './model.ts';
import { unpackPackage } from './unpack.ts';
import type { Answer } from './unpack-worker.ts';
import workerScript from './unpack-worker.ts?worker';

/** Each thread takes about 60 MB. */
const MOST_THREADS = 3;
/** Unpacking fewer bytes of package files takes less time than starting a thread. */
const BYTES_PER_THREAD = 8 * 2 ** 20;

export interface Destination {
  /** The files are written under this folder, which has no conda packages yet. */
  folder: string;
  /** The path that the folder will have. */
  path: string;
  /** The solve's Python, if it is not among the packages to unpack. */
  python?: PackageFile | undefined;
  /** The files of the packages that the prefix already has, and keeps. */
  present?: readonly InstalledFile[] | undefined;
}

/** Returns the files of each package, in the same order, by their paths in the prefix. */
export async function unpackPackages(
  packages: readonly PackageFile[],
  destination: Destination,
): Promise<InstalledFile[][]> {
  const [folder, path] = [join(destination.folder, CONDA_FOLDER), join(destination.path, CONDA_FOLDER)];
  compileHotCode();
  mkdirSync(folder, { recursive: true });
  try {
    const unpacked = await withMemberReader(dirname(folder), async (read) => {
      const python = await findPython([...packages, ...(destination.python ? [destination.python] : [])], read);
      const umask = process.umask();
      const jobs = await mapConcurrently(packages, 1, async ({ record, archive }) => ({
        ...{ record, folder, path, python, umask },
        members: await membersOf(archive, record.fn),
      }));
      return runJobs(jobs, read);
    });
    const owners = unpacked.map(({ files, shared }, index) => ({
      record: (packages[index] as PackageFile).record,
      files: files.map((file) => ({ ...file, path: `${CONDA_FOLDER}/${file.path}` })),
      shared: new Set(shared.map((each) => `${CONDA_FOLDER}/${each}`)),
    }));
    return mergePackages(destination.folder, owners, destination.present ?? []);
  } catch (error) {
    throw explainFileError(error, `unpacking conda packages for ${destination.path}`);
  }
}

export async function findPython(packages: readonly PackageFile[], read: ReadMember): Promise<Python | undefined> {
  const python = packages.find(({ record }) => record.name === 'python');
  if (!python || !packages.some(({ record }) => record.noarch === 'python')) return undefined;
  const { info } = await membersOf(python.archive, python.record.fn);
  return pythonOf(python.record, await readInfo(info, read, python.record));
}

/** The largest packages go first, so that the threads finish together. Under Node, the system's zstd uses the other cores. */
async function runJobs(jobs: readonly Job[], read: ReadMember): Promise<Unpacked[]> {
  const bytes = jobs.reduce((sum, { record }) => sum + record.size, 0);
  const useful = Math.min(MOST_THREADS, availableParallelism(), jobs.length, Math.ceil(bytes / BYTES_PER_THREAD));
  const { Worker } = await import('node:worker_threads');
  const workers = Array.from(
    { length: process.versions.bun ? useful - 1 : 0 },
    () => new Worker(workerScript, { eval: true }),
  );
  const idle = [
    ...workers.map((worker) => async (job: Job) => {
      worker.postMessage(job);
      const [answer] = (await once(worker, 'message')) as [Answer];
      if ('files' in answer) return answer;
      const { kind, message, hint, code } = answer;
      throw kind ? new BrigError(kind, message, hint) : Object.assign(new Error(message), { code });
    }),
    (job: Job) => unpackPackage(job, read),
  ];
  const results = new Map<Job, Unpacked>();
  try {
    await mapConcurrently(
      jobs.toSorted((a, b) => b.record.size - a.record.size),
      idle.length,
      async (job) => {
        const unpack = idle.pop() as (job: Job) => Promise<Unpacked>;
        results.set(job, await unpack(job));
        idle.push(unpack);
      },
    );
  } finally {
    for (const worker of workers) void worker.terminate();
  }
  return jobs.map((job) => results.get(job) as Unpacked);
}
