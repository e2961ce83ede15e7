// Small builds on which compilers have differed. Each has a script, and what that prints with an ordinary GCC.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const main = (body, head = '') =>
  `#include <stdio.h>\n${head}\nint main(int argc, char **argv) { ${body}; return 0; }\n`;
const ANSWER = { 'f.c': 'int f(void) { return 42; }\n', 'm.c': main('printf("%d\\n", f())', 'int f(void);') };
const PLUG = {
  'plug.c': 'extern int count; int anchor; __attribute__((constructor)) static void enrol(void) { count++; }\n',
  'm.c': main('printf("%d\\n", count)', 'int count;'),
};
/** A library that calls its own `which`, and a program that has another. */
const RIVALS = {
  'l.c': 'int which(void) { return 1; } int ask(void) { return which(); }\n',
  'm.c': main('printf("%d\\n", ask())', 'int ask(void); int which(void) { return 2; }'),
};
const LINK_L = 'cc m.c -L. -ll -Wl,-rpath,"$PWD" && run ./a.out';

export const C_CASES = {
  // Perl's makedepend writes into its makefile every name that the preprocessor prints.
  'standard-input': {
    files: { 'a.h': 'int a;\n' },
    script: `echo '#include "a.h"' | cc -E - | sed -n 's/^# *[0-9]* "\\([^<]*\\)".*/\\1/p' | sort -u | while read -r f; do
      case $f in *a.h) echo a.h ;; *stdc-predef.h) ;; *) echo "$f" ;; esac; done`,
    prints: 'a.h',
  },
  dependencies: {
    files: { 'a.h': '', 'm.c': '#include "a.h"\nint x;\n' },
    script: `cc -MM m.c; mkdir o; cc -MMD -c m.c -o o/m.o; tr -d '\\\\\\n' <o/m.d | tr -s ' ' '\\n' | grep -v ^/`,
    prints: 'm.o: m.c a.h\no/m.o:\nm.c\na.h',
  },
  'two-sources': { files: ANSWER, script: 'cc -c m.c f.c && cc m.o f.o && run ./a.out', prints: '42' },
  'keep-symbol': {
    files: PLUG,
    script:
      'cc -c plug.c; ar rc p.a plug.o; for f in "-u anchor" -Wl,--undefined=anchor ""; do cc m.c $f p.a; run ./a.out; done',
    prints: '1\n1\n0',
  },
  'exact-library': {
    files: ANSWER,
    script: 'cc -c f.c; ar rc f.lib f.o; cc m.c -L. -l:f.lib; run ./a.out',
    prints: '42',
  },
  symbolic: {
    files: RIVALS,
    script: `for f in -Wl,-Bsymbolic-functions ""; do cc -shared -fPIC $f -o libl.so l.c; ${LINK_L}; done`,
    prints: '1\n2',
  },
  'dynamic-list': {
    files: { ...RIVALS, list: '{ ask; };\n' },
    script: `cc -shared -fPIC -Wl,--dynamic-list=list -o libl.so l.c; ${LINK_L}`,
    prints: '1',
  },
  'exclude-libs': {
    files: {
      ...RIVALS,
      'w.c': 'int which(void) { return 1; }\n',
      'l.c': 'int which(void); int ask(void) { return which(); }\n',
    },
    script: `cc -fPIC -c w.c; ar rc w.a w.o; cc -shared -fPIC -o libl.so l.c w.a -Wl,--exclude-libs,ALL; ${LINK_L}`,
    prints: '1',
  },
  'push-state': {
    files: PLUG,
    script: 'cc -c plug.c; ar rc p.a plug.o; cc m.c -Wl,--push-state,--whole-archive p.a -Wl,--pop-state; run ./a.out',
    prints: '1',
  },
  'sections-kept': {
    files: {
      'm.c': main(
        'printf("%d\\n", (int)(__stop_set - __start_set))',
        'extern int __start_set[], __stop_set[]; __attribute__((used, section("set"))) static int one = 1;',
      ),
    },
    script: 'cc m.c -Wl,--gc-sections; run ./a.out',
    prints: '1',
  },
  'variables-of-libc': {
    files: {
      'm.c': main(
        'getopt(argc, argv, "a:"); printf("%s %d\\n", optarg, environ && *environ)',
        '#include <unistd.h>\nextern char **environ;',
      ),
    },
    script: 'cc -fno-pic -no-pie m.c; run ./a.out -a b',
    prints: 'b 1',
  },
  'functions-of-libc': {
    files: {
      'm.c': main(
        'volatile __int128 big = argc; printf("%d %.0f\\n", (int)(big / big), exp(argc) + strlen(*argv))',
        '#include <math.h>\n#include <string.h>',
      ),
    },
    script: `cc m.c -lm; run ./a.out; nm -D -u a.out | sed -n 's/.* \\(exp\\|strlen\\)\\(@.*\\)*$/\\1/p' | sort`,
    prints: '1 10\nexp\nstrlen',
  },
  'headers-match-library': {
    files: {
      'probe.c': 'char gettid(void); int main(void) { return gettid(); }\n',
      'm.c': `#define _GNU_SOURCE\n${main('puts(gettid() ? "ok" : "")', '#include <unistd.h>\n#ifndef HAVE\nstatic int gettid(void) { return 1; }\n#endif')}`,
    },
    script: 'cc $(cc probe.c 2>/dev/null && echo -DHAVE) m.c; run ./a.out',
    prints: 'ok',
  },
  'threads-unnamed': {
    files: {
      'm.c': main(
        'pthread_t t; pthread_create(&t, 0, f, 0); pthread_join(t, 0); printf("%d\\n", !!dlopen(0, RTLD_NOW))',
        '#include <dlfcn.h>\n#include <pthread.h>\nstatic void *f(void *p) { return p; }',
      ),
    },
    script: 'cc m.c; run ./a.out',
    prints: '1',
  },
  unloading: {
    files: {
      'l.c':
        '#include <stdio.h>\n#include <stdlib.h>\nstatic void bye(void) { puts("bye"); }\n__attribute__((constructor)) static void hi(void) { atexit(bye); }\n',
      'm.c': main('dlclose(dlopen("./l.so", RTLD_NOW))', '#include <dlfcn.h>'),
    },
    script: 'cc -shared -fPIC -o l.so l.c; cc m.c -ldl; run ./a.out',
    prints: 'bye',
  },
  'system-folder-first': {
    files: { 'own/errno.h': '#define OWN 7\n', 'm.c': main('printf("%d\\n", OWN)', '#include <errno.h>') },
    script: 'cc -isystem own m.c; run ./a.out',
    prints: '7',
  },
  defaults: {
    files: {
      'm.c': main(
        'int ran = 0; assert(++ran); printf("%d %d\\n", ran, argc << 31 < 0)',
        '#include <assert.h>\ntypedef int bool;',
      ),
    },
    script: 'cc -O2 -c m.c; cc -O0 m.c; run ./a.out; cc -O2 -dM -E m.c | grep -c NDEBUG || :',
    prints: '1 1\n0',
  },
  utilities: {
    files: {
      'd.s': '.data\n.globl n\nn: .long N\n',
      blob: 'abc',
      'm.c': main('printf("%d %c\\n", n, *_binary_blob_start)', 'extern int n; extern char _binary_blob_start[];'),
    },
    script:
      'as --defsym N=5 -o d.o d.s; ld -r -b binary -o b.o blob; cc m.c d.o b.o -Wl,-z,noexecstack; strip -o s a.out; run ./s; echo X >in; cpp -P -DX=3 in out; grep . out',
    prints: '5 a\n3',
  },
  'link-time-optimisation': {
    files: ANSWER,
    script: 'cc -O2 -flto -c f.c; ar rc f.a f.o; ranlib f.a; cc -flto m.c f.a; run ./a.out',
    prints: '42',
  },
  'library-of-library': {
    files: { ...ANSWER, 'g.c': 'int g(void) { return 42; }\n', 'f.c': 'int g(void); int f(void) { return g(); }\n' },
    script: `mkdir in; cc -shared -fPIC -o in/libg.so g.c; cc -shared -fPIC -o libl.so f.c -Lin -lg -Wl,-rpath,"$PWD/in"
      for f in -Wl,-rpath, "-Wl,-rpath -Wl," "-Xlinker -rpath -Xlinker "; do cc m.c -L. -ll $f"$PWD:$PWD/in"; run ./a.out; done`,
    prints: '42\n42\n42',
  },
  'library-path-first': {
    files: { ...ANSWER, 'g.c': 'int f(void) { return 7; }\n' },
    script: `mkdir in; cc -shared -fPIC -o libl.so f.c; cc -shared -fPIC -o in/libl.so g.c; ${LINK_L}
      export LD_LIBRARY_PATH=in; run ./a.out`,
    prints: '42\n7',
  },
  'default-source': {
    files: {
      'm.c': `#define _DEFAULT_SOURCE\n${main(
        'char text[] = "a,b", *rest = text; printf("%s %d\\n", strsep(&rest, ","), DT_DIR)',
        '#include <dirent.h>\n#include <string.h>',
      )}`,
    },
    script: 'cc -std=c99 -Werror m.c; run ./a.out',
    prints: 'a 4',
  },
  'packet-headers': {
    files: {
      'm.c': main(
        `struct tcphdr t = { .th_dport = 1, .th_off = 5, .th_flags = TH_SYN, .th_urp = 2 }; struct udphdr u = { .uh_ulen = 8 };
        printf("%d %d %d %d %d %d\\n", t.dest, t.doff, t.syn, t.urg_ptr, u.len, (int)(sizeof t + sizeof u))`,
        '#include <netinet/tcp.h>\n#include <netinet/udp.h>',
      ),
    },
    // musl has Linux's names only with this macro.
    script: 'cc -D_GNU_SOURCE m.c; run ./a.out',
    prints: '1 5 1 2 8 28',
  },
  'posix-name': { files: ANSWER, script: 'c99 m.c f.c; run ./a.out', prints: '42' },
  'precompiled-header': { files: { 'a.h': 'int a;\n' }, script: 'cc a.h -o a.h.gch && echo made', prints: 'made' },
};

/** What Zig has for only some targets, or not at all. */
export const GCC_CASES = {
  static: { files: ANSWER, script: 'cc -static m.c f.c; run ./a.out', prints: '42' },
  'static-threads': {
    files: {
      'm.cpp':
        '#include <future>\n#include <iostream>\nint main() { std::cout << std::async([] { return 42; }).get(); }\n',
    },
    script: 'c++ -static m.cpp; run ./a.out',
    prints: '42',
  },
  openmp: {
    files: { 'm.c': main('int n = 0;\n#pragma omp parallel num_threads(3) reduction(+:n)\nn++;\nprintf("%d\\n", n)') },
    script: 'cc -fopenmp m.c; run ./a.out',
    prints: '3',
  },
  objcopy: {
    files: { ...ANSWER, 'f.c': 'int g(void) { return 42; }\n' },
    script: 'cc -c f.c; objcopy --redefine-sym g=f f.o; cc m.c f.o; run ./a.out',
    prints: '42',
  },
};

export const CXX_CASES = {
  'two-languages': {
    files: { 'a.c': 'typedef int bool;\n', 'b.cpp': 'int requires;\n', 'b.hpp': 'class b {};\n' },
    script: 'cc -Werror -c a.c b.cpp; cc -Werror b.hpp -o b.gch; c++ -Werror -x c -c a.c; echo made',
    prints: 'made',
  },
  'one-runtime': {
    files: {
      map: '{ global: *busy*; *fail*; *say*; local: *; };\n',
      'l.cpp': `#include <iostream>\n#include <system_error>
        std::error_code busy() { return std::make_error_code(std::errc::device_or_resource_busy); }
        void fail() { throw std::out_of_range("far"); }
        void say() { std::cout << 255 << std::endl; }`,
      'm.cpp': `#include <filesystem>\n#include <iostream>\n#include <system_error>\n#include <thread>
        std::error_code busy(); void fail(), say();
        int main() {
          std::cout << (busy() == std::errc::device_or_resource_busy) << std::filesystem::exists("/") << std::hex << ' ';
          try { fail(); } catch (const std::logic_error &error) { std::cout << error.what() << ' '; }
          std::thread(say).join();
        }`,
    },
    script:
      'c++ -shared -fPIC -Wl,--version-script=map -o libl.so l.cpp; c++ m.cpp -L. -ll -Wl,-rpath,"$PWD"; run ./a.out',
    prints: '11 far ff',
  },
  'own-new': {
    files: {
      'm.cpp': `#include <cstdio>\n#include <cstdlib>\n#include <stdexcept>\nint calls;
        void *operator new(std::size_t n) { calls++; return std::malloc(n); }
        int main() { std::runtime_error error("a long text"); std::printf("%d\\n", calls > 0); }`,
    },
    script: 'cc m.cpp -lstdc++; run ./a.out; c++ -static-libstdc++ -static-libgcc m.cpp; run ./a.out',
    prints: '1\n1',
  },
};

const RUNNER = `run() { \${EMULATOR-} "$@"; }; . ./script`;

/** The keys of a recipe that runs each case, and installs its output in share/cases. */
export function recipeOfCases(cases, env = {}) {
  const files = Object.entries(cases).flatMap(([name, { files, script }]) =>
    Object.entries({ ...files, script }).map(([path, text]) => [`${name}/${path}`, text]),
  );
  const step = `out=$DESTDIR$PREFIX/share/cases; mkdir -p "$out"
    for name in *; do (cd "$name" && sh -ec '${RUNNER}') >"$out/$name" 2>"$name.log" || cat "$name.log" >>"$out/$name"; done`;
  return { files: Object.fromEntries(files), steps: [step], build: { env } };
}

export function printedBy(cases, prefix) {
  const read = (name) => readFileSync(join(prefix, 'share/cases', name), 'utf8').trim();
  return Object.fromEntries(Object.keys(cases).map((name) => [name, read(name)]));
}

export function expectedOf(cases) {
  return Object.fromEntries(Object.entries(cases).map(([name, { prints }]) => [name, prints]));
}
