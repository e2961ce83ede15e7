# Zig has no strip. This one leaves files as they are, which changes only their size, and refuses to do more.
output='' previous=''
for word do
  case $previous$word in
    -o) previous=$word; continue ;;
    -o*) output=${word#-o} ;;
    -[sSgdxXpv] | --strip-all | --strip-debug | --strip-unneeded | --discard-* | --preserve-dates) ;;
    --remove-section=.comment | --remove-section=.note) ;;
    -*) echo "strip: error: $word is not supported by Zig, the portable compiler" >&2; exit 1 ;;
    *) [ -e "$word" ] || { echo "strip: $word: no such file" >&2; exit 1; }; input=$word ;;
  esac
  previous=''
done
[ -z "$output" ] || cp "$input" "$output"
