# Step: finds out what the command does, for the later steps.
input='' compiles=yes links=yes static='' previous=''
for word do
  case $previous in
    -x) word=-x$word ;;
    -[oDILU] | -M[FTQ] | -include | -isystem | -X*) previous=''; continue ;;
  esac
  case $word in
    -E | -M | -MM | -fsyntax-only) compiles='' links='' ;;
    -c | -S | -r | -x*-header) links='' ;;
    -static | -static-pie) static=yes ;;
    - | -l?* | -Wl,*.[ao] | -Wl,*.[ao],*) input=yes ;;
    # With headers alone, the command makes a precompiled header, and a linker flag would make it link.
    -* | *.h | *.hpp) ;;
    *) input=yes ;;
  esac
  previous=$word
done
[ -n "$input" ] || compiles='' links=''
