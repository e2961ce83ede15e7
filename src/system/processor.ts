// The instruction set extensions that a program may need beyond the baseline, and which of them a machine has.

export interface Extension {
  /** Linux's name, which Brig stores. */
  name: string;
  /** What GCC and clang define when they may use the extension. */
  macro: string;
  /** What Rust, FreeBSD and macOS call the extension, in lower case, where that differs. */
  aliases: readonly string[];
  /** The x86-64 level that includes the extension, if any. */
  level?: number | undefined;
}

function extension(name: string, macro: string, level?: number, ...aliases: string[]): Extension {
  return { name, macro, level, aliases };
}

/** Extensions whose macro is their name in capitals. */
function plain(names: string, level?: number): Extension[] {
  return names.split(' ').map((name) => {
    const joined = name.replace(/^(avx\d*)_/, '$1');
    return extension(name, `__${joined.toUpperCase()}__`, level, joined, name.replace('_', '.'));
  });
}

export const EXTENSIONS: Record<'x64' | 'arm64', readonly Extension[]> = {
  x64: [
    extension('pni', '__SSE3__', 2, 'sse3'),
    ...plain('ssse3 sse4_1 sse4_2 popcnt', 2),
    extension('cx16', '__GCC_HAVE_SYNC_COMPARE_AND_SWAP_16', 2, 'cmpxchg16b'),
    extension('avx', '__AVX__', 3, 'avx1.0'),
    ...plain('avx2 bmi2 f16c fma movbe', 3),
    extension('bmi1', '__BMI__', 3),
    extension('abm', '__LZCNT__', 3, 'lzcnt'),
    ...plain('avx512f avx512bw avx512cd avx512dq avx512vl', 4),
    ...plain('aes adx gfni vaes vpclmulqdq fma4 xop avx_vnni avx512vbmi avx512ifma'),
    ...plain('avx512_vbmi2 avx512_vnni avx512_bitalg avx512_vpopcntdq'),
    extension('sse4a', '__SSE4A__'),
    extension('pclmulqdq', '__PCLMUL__'),
    extension('sha_ni', '__SHA__', undefined, 'sha'),
  ],
  arm64: Object.entries({
    atomics: 'ATOMICS lse',
    crc32: 'CRC32 crc',
    aes: 'AES',
    sha2: 'SHA2',
    sha3: 'SHA3',
    asimdrdm: 'QRDMX rdm',
    asimddp: 'DOTPROD dotprod',
    fphp: 'FP16_SCALAR_ARITHMETIC fp16',
    lrcpc: 'RCPC rcpc',
    i8mm: 'MATMUL_INT8',
    bf16: 'BF16',
    sve: 'SVE',
    sve2: 'SVE2',
  }).map(([name, words]) => {
    const [macro, ...aliases] = words.split(' ');
    return extension(name, `__ARM_FEATURE_${macro}`, undefined, ...aliases);
  }),
};

function extensionsOf(target: string): readonly Extension[] {
  return EXTENSIONS[target.includes('arm64') ? 'arm64' : 'x64'];
}

/** The extensions that these words name, by Linux's names, in a fixed order. */
export function namedExtensions(words: Iterable<string>, target: string): string[] {
  const given = new Set([...words].map((word) => word.toLowerCase().replace(/^aesni$/, 'aes')));
  return extensionsOf(target)
    .filter(({ name, aliases }) => [name, ...aliases].some((each) => given.has(each)))
    .map(({ name }) => name);
}

/** From an inventory's `cpu_features`. Undefined if the list is absent, or is in words that Brig can't read. */
export function machineExtensions(features: readonly string[] | undefined, target: string): string[] | undefined {
  // Every processor of its kind has these features.
  const isReadable = features?.some((word) => /^(sse2|asimd)$/i.test(word));
  return features && isReadable ? namedExtensions(features, target) : undefined;
}

export function extensionsOfLevel(level: number): string[] {
  return EXTENSIONS.x64.filter((each) => (each.level ?? Infinity) <= level).map(({ name }) => name);
}

/** The highest x86-64 level, from 1 to 4, all of whose extensions are in the list. */
export function levelOf(extensions: readonly string[]): number {
  return [4, 3, 2].find((level) => extensionsOfLevel(level).every((name) => extensions.includes(name))) ?? 1;
}

/** Such as `x86-64-v3 and pclmulqdq`, or `atomics and crc32`. */
export function describeExtensions(extensions: readonly string[]): string {
  const level = levelOf(extensions);
  const included = extensionsOfLevel(level);
  const parts = [...(level > 1 ? [`x86-64-v${level}`] : []), ...extensions.filter((name) => !included.includes(name))];
  return parts.join(', ').replace(/, (?!.*,)/, ' and ');
}
