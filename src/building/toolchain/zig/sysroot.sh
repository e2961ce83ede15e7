# Makes one part of a target's sysroot from the sources that come with Zig: c, c++ or static.
# Brig sets $zig, $lib (Zig's sources), $here and $run above this line.
set -eu
sysroot=$1 triple=$2 target=$3 part=$4
libs=$sysroot/usr/lib headers=$sysroot/usr/include
unset CPATH C_INCLUDE_PATH CPLUS_INCLUDE_PATH LIBRARY_PATH LD_RUN_PATH

clang() { "$zig" clang "--config=$sysroot/clang.cfg" "--target=$triple" "-B$here" "--ld-path=$here/zig-ld" -w "$@"; }
# Links an empty program, and prints the files of Zig's own that the linker was given.
files_of_zig() {
  "$zig" build-exe empty.c -lc -OReleaseFast -fstrip -mcpu baseline --verbose-link "$@" 2>link.log || { cat link.log >&2; exit 1; }
  tail -n 1 link.log | tr ' ' '\n' | grep -E '/(.?crt1\.o|lib[^/]*)$' | grep -v '^/lib'
}
# Prints the -D and -isystem flags that Zig gives clang, one to a line.
flags_of_zig() {
  ZIG_VERBOSE_CC=1 "$zig" "$1" -target "$target" -c "$2" 2>&1 | sed 's/ -isystem / -isystem/g' | tr ' ' '\n' | grep -E '^-(D_|isystem)'
}
# Compiles the files of standard input, JOBS at a time, into the current folder.
compile_all() {
  xargs -n 1 -P "${JOBS:-1}" "$zig" clang "--config=$sysroot/clang.cfg" "--target=$triple" -w -c -O2 -fPIC -DNDEBUG "$@"
}

copy_headers() {
  mkdir -p "$headers/c++/v1" "$sysroot/clang"
  flags_of_zig cc empty.c >c.flags
  # The first folder wins, so it is copied last.
  sed -n 's/^-isystem\(.*\/libc\/include\/\)/\1/p' c.flags | sed '1!G;h;$!d' | while read -r folder; do
    [ ! -d "$folder" ] || { cp -R "$folder/." "$headers" && chmod -R u+w "$headers"; }
  done
  ln -s "$lib"/libcxx/include/* "$lib"/libcxxabi/include/* "$headers/c++/v1"
  ln -s "$lib/include" "$sysroot/clang/include"
  {
    echo "--sysroot=$sysroot -resource-dir=$sysroot/clang -stdlib=libc++ -rtlib=libgcc -unwindlib=libgcc"
    flags_of_zig c++ empty.cpp | grep ^-D | grep -v VISIBILITY | sed 's/HARDENING_MODE=/HARDENING_MODE_DEFAULT=/'
  } >"$sysroot/clang.cfg"
}

copy_c_library() {
  files_of_zig -target "$target" -dynamic -fPIE -fno-compiler-rt >files
  while read -r file; do cp "$file" "$libs"; done <files
  cp "$libs/Scrt1.o" "$libs/crt1.o"
  for file in "$libs"/lib*.so.*; do [ ! -e "$file" ] || ln -s "${file##*/}" "${file%.so.*}.so"; done
  case $triple in
    *-gnu)
      # As since glibc 2.34, a program need not name these libraries.
      rm "$libs/libc.so"
      echo 'GROUP(libc.so.6 libc_nonshared.a AS_NEEDED(-lld -lpthread -ldl -lrt -lutil))' >"$libs/libc.so"
      hide_newer_functions "$(dirname "$(grep /libc.so files)")" ;;
    *-musl) for name in m rt pthread crypt util xnet resolv dl; do echo '!<arch>' >"$libs/lib$name.a"; done ;;
    *) ln -s libthr.so "$libs/libpthread.so" ;;
  esac
  echo '!<arch>' >"$libs/libatomic.a"
}

# The headers are the newest glibc's. A build that finds no gettid in the library defines its own, which must not clash.
hide_newer_functions() {
  newest=$("$zig" targets | sed -n '/\.glibc = /,/}/s/.*"\(2\.[0-9]*\)[.0-9]*".*/\1/p' | tail -n 1)
  files_of_zig -target "${target%%.*}.$newest" -fno-compiler-rt >newest-files
  names() { sed -n 's/^\.symver [^ ]* \([^@]*\)@.*/\1/p' "$1"/*.s; }
  { names "$1"; echo stat fstat lstat fstatat mknod mknodat | tr ' ' '\n' | sed 'p;s/$/64/'; } >old
  names "$(dirname "$(grep /libc.so newest-files)")" >new
  # For an old glibc, a macro turns some names into the same with two underscores.
  awk 'NR == FNR { sub(/^__/, ""); old[$0]; next } !/^_/ && !($0 in old) { print }' old new | sort -u >absent
  sed 's/.*/s,^\\(extern [^(]*[ *]\\)& (,\\1__absent_& (,/' absent >hide.sed
  sed 's/$/ (/' absent | grep -rlFf - "$headers" | grep -v /c++/ | while read -r file; do
    sed -f hide.sed "$file" >header && cp header "$file"
  done
}

# Zig's compiler_rt has plain versions of memcpy, sin and more, which would take the place of the C library's.
build_libgcc() {
  # Other functions of compiler_rt call these few, whose results are exact.
  kept="name[0] == '_' or std.mem.indexOf(u8, \"fabsl fabsq floor fmaxf fmaxl fmaxq\", name) != null"
  cp -R "$lib/compiler_rt" . && chmod -R u+w compiler_rt
  sed -e '/compiler_rt\/memcpy\.zig/d' -e '/compiler_rt\/memmove\.zig/d' -e '/compiler_rt\/ssp\.zig/d' \
    -e "s/^    @export(func, /    @setEvalBranchQuota(100000); if (comptime $kept) @export(func, /" "$lib/compiler_rt.zig" >compiler_rt.zig
  "$zig" build-lib compiler_rt.zig -target "$target" -mcpu baseline -OReleaseFast -fstrip -fPIC -lc -fno-compiler-rt \
    -fno-builtin -ffunction-sections "-femit-bin=$libs/libgcc.a"
}

# A library's destructors must run when it is unloaded, and not at exit, when its code is gone.
build_start_files() {
  cat >crtbegin.c <<'END'
__attribute__((weak, visibility("hidden"))) void *__dso_handle = &__dso_handle;
__attribute__((weak)) void __cxa_finalize(void *);
__attribute__((destructor)) static void finalize(void) { if (__cxa_finalize) __cxa_finalize(__dso_handle); }
END
  clang -O2 -fPIC -c crtbegin.c -o "$libs/crtbeginS.o"
  clang -c -x c /dev/null -o "$libs/crti.o"
  for name in crtn crtend crtendS crtbegin crtbeginT; do cp "$libs/crti.o" "$libs/$name.o"; done
}

# A process must have one unwinder. glibc and FreeBSD load the system's libgcc_s themselves, so programs link to a stub
# of libgcc_s.
build_unwinder() {
  case $triple in
    *-musl)
      mkdir unwind
      (cd unwind && for name in libunwind.cpp UnwindLevel1.c UnwindLevel1-gcc-ext.c gcc_personality_v0.c \
        UnwindRegistersSave.S UnwindRegistersRestore.S; do echo "$lib/libunwind/src/$name"; done |
        compile_all "-I$lib/libunwind/include" -D_LIBUNWIND_IS_NATIVE_ONLY -funwind-tables -fno-exceptions -fno-rtti -nostdinc++)
      "$zig" ar rcs "$libs/libgcc_eh.a" unwind/*.o
      clang -shared -nostdlib unwind/*.o -lc -lgcc -Wl,-soname,libunwind-zig.so -o "$sysroot/runtime/libunwind-zig.so"
      ln -s ../../runtime/libunwind-zig.so "$libs/libgcc_s.so" ;;
    *)
      for name in Backtrace DeleteException FindEnclosingFunction Find_FDE ForcedUnwind GetCFA GetDataRelBase GetGR GetIP \
        GetIPInfo GetLanguageSpecificData GetRegionStart GetTextRelBase RaiseException Resume Resume_or_Rethrow SetGR SetIP; do
        echo "void _Unwind_$name(void) {}"
      done >stub.c
      for name in gcc_personality_v0 register_frame deregister_frame; do echo "void __$name(void) {}"; done >>stub.c
      clang -shared -fPIC -nostdlib stub.c -Wl,-soname,libgcc_s.so.1 -o "$libs/libgcc_s.so"
      echo 'INPUT(AS_NEEDED(-lgcc_s))' >"$libs/libgcc_eh.a" ;;
  esac
}

# Zig would link a hidden libc++ into each library, and then exceptions and error codes could not pass between them.
build_cxx_library() {
  mkdir abi std
  (cd abi && find "$lib/libcxxabi/src" -name '*.cpp' | grep -v noexception |
    compile_all -std=c++23 -D_LIBCXXABI_BUILDING_LIBRARY -D_LIBCPP_BUILDING_LIBRARY "-I$lib/libcxx/src")
  (cd std && find "$lib/libcxx/src" -name '*.cpp' | grep -vE '/(experimental|support|pstl)/|/new\.cpp|int128' |
    compile_all -std=c++23 -D_LIBCPP_BUILDING_LIBRARY -DLIBCXX_BUILDING_LIBCXXABI -DLIBC_NAMESPACE=__llvm_libc_common_utils \
      -fvisibility=hidden -fvisibility-inlines-hidden "-I$lib/libcxx/src" "-I$lib/libcxx/libc")
  rm -f "$libs"/libc++* "$libs"/libs[tu][dp]c++*
  "$zig" ar qcs "$libs/libc++.a" abi/*.o std/*.o
  # shellcheck disable=SC2016
  clang -shared -s abi/*.o std/*.o -lm -pthread -Wl,-soname,libc++-zig.so,-rpath,'$ORIGIN' -o "$sysroot/runtime/libc++-zig.so"
  ln -s ../../runtime/libc++-zig.so "$libs/libc++.so"
  for name in stdc++ supc++ c++abi; do echo 'INPUT(-lc++)' >"$libs/lib$name.a"; done
}

# In Zig, musl is three archives.
copy_static_musl() {
  files_of_zig -target "$target" -static -fPIE >files
  cp "$(grep crt1 files)" "$libs/rcrt1.o"
  grep -v crt1 files | while read -r file; do cp "$file" "$libs/static-${file##*/}"; done
  echo "GROUP($(cd "$libs" && echo static-*))" >"$libs/libc.a"
}

# Parallel builds wait for each other. A lock that another run of Brig left has another name.
lock=$sysroot.lock-$run waited=0
until mkdir "$lock" 2>/dev/null; do
  if [ ! -w "${sysroot%/*}" ] || [ "$waited" -gt 3600 ]; then echo "cc: error: can't make $lock"; exit 1; fi
  sleep 1
  waited=$((waited + 1))
done
trap 'cd /; rm -rf "$lock" "$sysroot.work"' EXIT
trap 'exit 1' HUP INT TERM
[ ! -e "$sysroot/has-$part" ] || exit 0
rm -rf "$sysroot.work" && mkdir "$sysroot.work" && cd "$sysroot.work"
export ZIG_GLOBAL_CACHE_DIR="$PWD/cache" ZIG_LOCAL_CACHE_DIR="$PWD/cache"
echo 'int main(void) { return 0; }' | tee empty.cpp >empty.c
case $part in
  c)
    rm -rf "$sysroot" && mkdir -p "$libs" "$sysroot/runtime"
    copy_headers
    copy_c_library
    build_libgcc
    build_start_files
    build_unwinder ;;
  c++) build_cxx_library ;;
  static) copy_static_musl ;;
esac
: >"$sysroot/has-$part"
