# Presents clang's assembler as GNU as. Clang refuses, by name, a flag that it lacks.
input='' output=a.out previous=''
for word do
  shift
  case $previous$word in
    -o | -I | --defsym) previous=$word; continue ;;
    -o*) output=${word#-o} ;;
    --64) ;;
    --version | -g) set -- "$@" "$word" ;;
    -?*) set -- "$@" "-Wa,${previous:+$previous,}$word" ;;
    *) input=yes; set -- "$@" "$word" ;;
  esac
  previous=''
done
[ -n "$input" ] || set -- "$@" -
exec "$zig" clang "--target=$triple" -c -x assembler -o "$output" "$@"
