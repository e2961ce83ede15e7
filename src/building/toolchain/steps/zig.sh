# Last step: runs Zig's clang on a sysroot, as any cross compiler is run. `zig cc` would change or drop flags.
refuse() {
  echo "cc: error: $1 is not supported by Zig, the portable compiler for $triple: $2" >&2
  exit 1
}
parts=c own_target=yes previous=''
[ -z "$links" ] || [ "$mode" != g++ ] || parts='c c++'
for word do
  case $previous$word in
    -fopenmp | -fopenmp=* | -fopenacc) refuse "$word" 'it has no OpenMP library' ;;
    -fsanitize=* | --coverage | -fprofile-arcs | -fprofile-generate* | -pg)
      [ -z "$links" ] || refuse "$word" 'it lacks the library for that' ;;
    -static | -static-pie)
      case $links$triple in
        yes*-musl) parts="$parts static" ;;
        yes*) refuse "$word" 'it has a static C library only for musl' ;;
      esac ;;
    -lstdc++ | -lc++ | -lsupc++ | -lc++abi) parts="$parts c++" ;;
    # Rust's build scripts name the same target in other words. Another one, such as bpf, stands.
    --target="${triple%%-*}"-* | -target"${triple%%-*}"-*) ;;
    --target=* | -target?*) own_target='' ;;
  esac
  case $word in -target) previous=$word ;; *) previous='' ;; esac
done
# For FreeBSD, clang ignores -u.
case "$links$triple $* " in yes*freebsd*\ -u*)
  for word do
    shift
    case $word in -u) word='-Wl,-u' ;; -undef | -unwindlib=*) ;; -u*) word=-Wl,$word ;; esac
    [ "$previous" != -Wl,-u ] || word=-Wl,$word
    set -- "$@" "$word"
    previous=$word
  done
esac
for part in $parts; do
  [ -e "$sysroot/has-$part" ] || "$here/zig-sysroot" "$sysroot" "$triple" "$zig_target" "$part" >&2 || exit
done
[ -n "$own_target" ] || exec "$zig" clang "--driver-mode=$mode" -resource-dir "$sysroot/clang" "$@"
# In Zig's stubs of the C library, a variable's other names are missing or misplaced. A program with its own copy of
# `environ` or `optarg` would then read the wrong one, so code must reach them through the GOT.
exec "$zig" clang "--driver-mode=$mode" "--config=$sysroot/clang.cfg" "-B$here" "--target=$triple" "$@" \
  --start-no-unused-arguments "--target=$triple" "--ld-path=$here/zig-ld" -fno-direct-access-external-data --end-no-unused-arguments
