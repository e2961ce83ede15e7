# Step: adds the run paths. lld ignores LD_RUN_PATH, and so does GNU ld once the build gives a run path of its own.
if [ -n "$links" ] && [ -z "$static" ]; then
  rest=${LD_RUN_PATH:+$LD_RUN_PATH:}${runtime:+$runtime:}
  while [ -n "$rest" ]; do
    folder=${rest%%:*} rest=${rest#*:}
    case " $* " in *" -Wl,-rpath,$folder "*) ;; *) set -- "$@" "-Wl,-rpath,$folder" ;; esac
  done
fi
