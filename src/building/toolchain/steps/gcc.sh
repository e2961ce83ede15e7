# Last step: runs conda-forge's GCC. Its default standards are fixed at those of GCC 11 to 14, so that old code builds.
case $cxx$gcc in yes* | *++) standard=gnu++17 ;; *) standard=gnu17 ;; esac
case " $* " in *\ -std=* | *\ -ansi\ * | *\ -x\ c\ * | *\ -xc\ *) [ "$standard" = gnu17 ] || standard='' ;; esac
exec "$gcc" "-specs=$specs" ${standard:+"-std=$standard"} "$@"
