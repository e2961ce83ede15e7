# Last step: runs conda-forge's GCC. $specs holds Brig's changes to GCC's defaults.
previous='' search=$PATH
for word do
  case $previous$word in
    *-Xlinker) continue ;;
    -Wl,-rpath | -rpath) previous=-Wl,-rpath,; continue ;;
    # A linker that has a sysroot looks under it for each run path, and so misses the libraries that other libraries need.
    -Wl,*-rpath[,=]*)
      word=${word#-Wl,}
      word=${word##*-rpath[,=]}
      [ -z "$links" ] || set -- "$@" "-Wl,-rpath-link,${word%%,*}" ;;
    # rustc names the folder of its own lld.
    -B*) search=$search:${word#-B} ;;
    -fuse-ld=*)
      if [ -n "$links" ] && ! (PATH=$search; command -v "ld.${word#*=}" >/dev/null); then
        echo "cc: error: $word is not supported by the portable GCC: its only linker is GNU ld" >&2
        exit 1
      fi ;;
  esac
  previous=''
done
exec "$gcc" "-specs=$specs" "$@"
