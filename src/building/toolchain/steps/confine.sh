# Step: keeps this machine's headers and libraries out, since they belong to another C library.
case " $* " in *\ -[IL]/usr/* | *\ -L/lib* | *\ -[IL]\ /* | *\ -isystem\ /usr/*)
  option=''
  for word do
    shift
    case $option$word in
      -I | -L | -isystem) option=$word; continue ;;
      -I/usr/include | -I/usr/local/include | -isystem/usr/include | -isystem/usr/local/include) ;;
      -L/lib | -L/lib64 | -L/usr/lib | -L/usr/lib64 | -L/usr/local/lib | -L/usr/lib/*-linux-gnu | -L/lib/*-linux-gnu) ;;
      *) set -- "$@" ${option:+"$option"} "$word" ;;
    esac
    option=''
  done
esac
# A cross compiler ignores LIBRARY_PATH.
rest=${links:+${LIBRARY_PATH:+$LIBRARY_PATH:}}
while [ -n "$rest" ]; do set -- "$@" "-L${rest%%:*}"; rest=${rest#*:}; done
