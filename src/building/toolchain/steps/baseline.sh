# Step: builds for the baseline processor, unless the build names another. Each object records what it was built for.
case " $* " in *=native\ * | *=native+*)
  for word do
    shift
    case $word in -march=native* | -mcpu=native* | -mtune=native) ;; *) set -- "$@" "$word" ;; esac
  done
esac
# A compiler's own default may be higher, as on RHEL 9. A later -march wins.
case " $* " in *\ -target\ * | *\ --target=*) ;; *) set -- ${baseline:+"$baseline"} "$@" ;; esac
[ -z "$compiles" ] || set -- "$@" -include "$here/processor.h"
