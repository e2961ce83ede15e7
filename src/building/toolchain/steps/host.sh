# Last step: runs the machine's own compiler. $lld is not empty if lld is its default linker.
for word do
  case $word in -fuse-ld=*lld* | --ld-path=*lld*) lld=yes ;; -fuse-ld=* | --ld-path=*) lld='' ;; esac
done
# Since version 17, lld refuses a version script that names a missing symbol, as zlib's configure test does.
case "$links $lld $*" in yes\ yes\ *-version-script*) set -- -Wl,--undefined-version "$@" ;; esac
PATH=${PATH#*"$here":}
exec "$name" "$@"
