// The programs that every build may use without declaring them.

/** Builds can't do without these utilities, and small systems do lack them, so the offline machine checks for each. */
export const REQUIRED_UTILITIES: readonly string[] = 'sh awk sed grep find xargs cmp diff'.split(' ');

/**
 * The POSIX utilities that a minimal Debian and BusyBox both have, with tar, gzip and the common additions of coreutils.
 * POSIX also lists m4, make, patch, ed, bc, file and ps, but minimal systems lack them.
 */
export const UTILITIES: readonly string[] = [
  ...REQUIRED_UTILITIES,
  ...`[ base64 basename cat chgrp chmod chown cksum comm cp cut date dd df dirname du echo egrep env expand expr false
  fgrep fold getconf gunzip gzip head hostname id install join kill link ln logname ls md5sum mkdir mkfifo mktemp mv nice
  nl nohup nproc od paste printenv printf pwd readlink realpath rm rmdir seq sha1sum sha256sum sha512sum sleep sort split
  stat stty sync tac tail tar tee test timeout touch tr true truncate tsort tty uname unexpand uniq unlink wc whoami yes
  zcat`.split(/\s+/),
];
