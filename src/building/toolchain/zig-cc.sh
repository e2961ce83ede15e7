#!/bin/sh
# Makes `zig cc` behave as builds expect of gcc or clang.
# Brig sets $zig, $driver (cc or c++), $target (in Zig's words) and $triple (in GNU's) above this line.
# shellcheck disable=SC2154
link=yes input='' debug=-g0 dynamic=-dynamic skip='' held=''

# Splits a -Wl list. Zig refuses many flags that lld takes, so this drops those that change only messages, speed or
# which symbols are hidden, and renames some others. It leaves the words to pass on in $kept, separated by commas.
filter() {
  kept='' rest=$1,
  while [ -n "$rest" ]; do
    flag=${rest%%,*} rest=${rest#*,}
    if [ -n "$skip" ]; then skip=''; continue; fi
    if [ -n "$held" ]; then
      held=''
      case $flag in separate-code | noseparate-code) ;; *) kept=$kept,-z,$flag ;; esac
      continue
    fi
    case $flag in
      --version) exec "$zig" ld.lld --version ;;
      -z) held=yes ;;
      -Map | --dependency-file | --exclude-libs | -retain-symbols-file | --retain-symbols-file) skip=yes ;;
      -Map=* | --dependency-file=* | --exclude-libs=* | -retain-symbols-file=* | --retain-symbols-file=*) ;;
      '' | -stats | --stats | --verbose | -t | --cref | --warn-* | --fatal-warnings | --no-fatal-warnings) ;;
      --relax | --icf=* | --push-state | --pop-state | --*copy-dt-needed-entries | -Bsymbolic-functions) ;;
      --default-symver | --no-warn-* | --print-memory-usage) ;;
      --dynamic-list) kept=$kept,--export-dynamic skip=yes ;;
      --dynamic-list=*) kept=$kept,--export-dynamic ;;
      --unresolved-symbols=ignore-all) kept=$kept,-z,undefs ;;
      --wrap) kept=$kept,-wrap ;;
      --wrap=*) kept=$kept,-wrap,${flag#*=} ;;
      -h) kept=$kept,-soname ;;
      -hlib*) kept=$kept,-soname,${flag#-h} ;;
      -R/*) kept=$kept,-rpath,${flag#-R} ;;
      *) kept=$kept,$flag ;;
    esac
  done
}

# An ELF file's type is 16 bytes in, and 1 means an object.
is_object() {
  [ -f "$1" ] && case $(od -An -tx1 -N17 "$1" | tr -d ' \n') in 7f454c46*01) ;; *) false ;; esac
}

left=$# language='' linker='' output='' previous='' shared=''
while [ "$left" -gt 0 ]; do
  word=$1; shift; left=$((left - 1))
  [ "$previous" != -o ] || output=$word
  previous=$word
  case $word in
    -Xlinker) word=-Wl,$1; shift; left=$((left - 1)) ;;
    -I | -L) word=$word$1; shift; left=$((left - 1)) ;;
  esac
  case $word in
    # Zig would answer these from this machine's own compiler, if it has one.
    -dumpmachine) echo "$triple"; exit ;;
    -print-prog-name=* | --print-prog-name=*) command -v "${word#*=}" || echo "${word#*=}"; exit ;;
    -print-file-name=* | --print-file-name=*) echo "${word#*=}"; exit ;;
    -print-search-dirs | --print-search-dirs) printf 'programs: =\nlibraries: =%s\n' "${LIBRARY_PATH-}"; exit ;;
    -print-multi-os-directory | -print-multi-directory) echo .; exit ;;
    -print-multiarch | --print-multiarch | -print-sysroot) echo; exit ;;
    # Rust's build scripts name the target in words that Zig does not know.
    --target=*) continue ;;
    # The result must not depend on this machine's processor, headers or libraries.
    -march=native | -mtune=native | -mcpu=native | -fuse-ld=*) continue ;;
    -I/usr/include | -I/usr/local/include | -L/usr/local/lib | -L/usr/lib | -L/usr/lib64 | -L/lib | -L/lib64) continue ;;
    -L*) [ -d "${word#-L}" ] || continue ;;
    -Wl,*)
      filter "${word#-Wl,}"
      word=-Wl rest=${kept:+${kept#,},} linker=$linker$kept
      # Zig takes a library, its folder or an object only as a word of its own.
      while [ -n "$rest" ]; do
        flag=${rest%%,*} rest=${rest#*,}
        case $flag in
          -[lL]?* | [!-]*.[ao]) input=yes; [ "$word" = -Wl ] || set -- "$@" "$word"; set -- "$@" "$flag"; word=-Wl ;;
          *) word=$word,$flag ;;
        esac
      done
      [ "$word" != -Wl ] || continue
      ;;
    -c | -E | -S | -M | -MM | -r | -fsyntax-only) link='' ;;
    -static | -static-pie) dynamic='' ;;
    -shared) dynamic='' shared=yes ;;
    -g*) debug='' ;;
    -x*) language=yes ;;
    # Zig can't tell the language of standard input, on which Meson asks for the compiler's macros.
    -) input=yes; [ -n "$language" ] || set -- "$@" -x c ;;
    -*) ;;
    *.[acoS] | *.cc | *.cpp | "$output") input=yes ;;
    *)
      input=yes
      # Zig goes by a file's name, and some builds give objects other endings than .o, such as .so or .lo.
      if is_object "$word"; then cp "$word" "${TMPDIR:-/tmp}/cc-$$-$left.o" && word=${TMPDIR:-/tmp}/cc-$$-$left.o; fi
      ;;
  esac
  set -- "$@" "$word"
done
[ -n "$input" ] || exec "$zig" clang "--target=$triple" "$@"

# Zig reads none of the variables by which gcc finds headers and libraries.
rest=${CPATH:+$CPATH:}
while [ -n "$rest" ]; do set -- "$@" "-I${rest%%:*}"; rest=${rest#*:}; done
if [ -n "$link" ]; then
  rest=${LIBRARY_PATH:+$LIBRARY_PATH:}
  while [ -n "$rest" ]; do [ ! -d "${rest%%:*}" ] || set -- "$@" "-L${rest%%:*}"; rest=${rest#*:}; done
  rest=${LD_RUN_PATH:+$LD_RUN_PATH:}
  while [ -n "$rest" ]; do set -- "$@" "-Wl,-rpath,${rest%%:*}"; rest=${rest#*:}; done
  case $linker in *-version-script*) set -- -Wl,--undefined-version "$@" ;; esac
  # Zig turns -lNAME into a path, and for a library with no soname that path would be recorded in each program.
  case $linker in *-soname*) ;; *) [ -z "$shared" ] || [ -z "$output" ] || set -- "-Wl,-soname,${output##*/}" "$@" ;; esac
  # For musl, Zig links statically by default, and then a program can't load plug-ins.
  case $dynamic$target in -dynamic*-musl) set -- -dynamic "$@" ;; esac
fi

# Zig's stub of musl has all its variables at one address, so a program that got its own copy of one, as code that is not
# position-independent does, would have `optarg` overwrite `environ`.
case $target in *-musl) set -- "$@" -fPIC ;; esac

# Unlike gcc, Zig by default adds debugging data, traps on undefined behaviour at -O0, and defines NDEBUG at -O1 and up.
# shellcheck disable=SC2086
exec "$zig" "$driver" -target "$target" $debug -fno-sanitize=undefined -UNDEBUG -Wno-error=date-time "$@"
