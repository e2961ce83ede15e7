#!/bin/sh
# Makes the machine's compiler link the same way with GNU ld and with lld.
# Brig sets $name, $wrappers and $lld (non-empty if that is the default linker) above this line.
# shellcheck disable=SC2154
PATH=${PATH#*"$wrappers":}
input='' script='' static=''
for word do
  case $word in
    -c | -E | -S | -M | -MM | -r | -fsyntax-only) exec "$name" "$@" ;;
    -static | -static-pie) static=yes ;;
    -fuse-ld=*lld* | --ld-path=*lld*) lld=yes ;;
    -fuse-ld=* | --ld-path=*) lld='' ;;
    *-version-script*) script=yes ;;
    -*) ;;
    *) input=yes ;;
  esac
done
[ -n "$input" ] || exec "$name" "$@"

# Since version 17, lld refuses a version script that names a missing symbol, as zlib's configure test does.
[ -z "$script" ] || [ -z "$lld" ] || set -- -Wl,--undefined-version "$@"

# lld ignores LD_RUN_PATH, and so does GNU ld once the build gives an rpath of its own.
if [ -z "$static" ]; then
  rest=${LD_RUN_PATH:+$LD_RUN_PATH:}
  while [ -n "$rest" ]; do
    folder=${rest%%:*} rest=${rest#*:}
    case " $* " in *" -Wl,-rpath,$folder "*) ;; *) set -- "$@" "-Wl,-rpath,$folder" ;; esac
  done
fi
exec "$name" "$@"
