// The worker thread of environment.ts. It receives a job, and replies with the package's files or the failure.
import { parentPort } from 'node:worker_threads';
import { ByteReader, fileChunks } from '../../archive/bytes.ts';
import { decodeBzip2 } from '../../archive/codecs/bzip2.ts';
import { decodeZstd } from '../../archive/codecs/zstd.ts';
import { BrigError, type ErrorKind, errorCode, errorMessage } from '../../system/errors.ts';
import { compileHotCode } from '../../system/runtime.ts';
import type { Job, ReadMember, Unpacked } from './model.ts';
import { unpackPackage } from './unpack.ts';

export type Answer =
  Unpacked | { message: string; code: string | undefined; kind?: ErrorKind; hint?: string | undefined };

const read: ReadMember = ({ archive, start, length, codec }, subject) =>
  (codec === 'zstd' ? decodeZstd : decodeBzip2)(new ByteReader(fileChunks(archive, start, length), subject));

compileHotCode();
parentPort?.on('message', async (job: Job) => {
  const answer: Answer = await unpackPackage(job, read).catch((error) => ({
    message: errorMessage(error),
    code: errorCode(error),
    ...(error instanceof BrigError && { kind: error.kind, hint: error.hint }),
  }));
  parentPort?.postMessage(answer);
});
