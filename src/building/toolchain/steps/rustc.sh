# Makes rustc build for the baseline in place of this processor, and records the features of any other that is named.
baseline=generic
case $* in *--target[=\ ]x86_64*) baseline=x86-64 ;; *--target*) ;; *) case $(uname -m) in x86_64 | amd64) baseline=x86-64 ;; esac ;; esac
for word do
  shift
  case $word in *target[-_]cpu=native) word=${word%native}$baseline ;; esac
  set -- "$@" "$word"
done
case $* in *target[-_]cpu=* | *target[-_]feature=*)
  "$rustc" "$@" --print cfg </dev/null 2>/dev/null | grep ^target_feature= >>"$record"
esac
exec "$rustc" "$@"
