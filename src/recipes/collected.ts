// Which files of a `collect` list are required.

const LIBRARY_OR_DATA = /^(lib|libexec|share)\//;
/** Files for readers, shells, editors, desktops and other builds, which the package's own programs don't need. */
const OPTIONAL =
  /^share\/(man|info|doc|help|gtk-doc|locale|bash-completion|zsh|fish|vim|emacs|applications|icons|pixmaps|metainfo|mime|dbus-1|polkit-1|aclocal|gir-1\.0|vala|initramfs-tools|apport|dbconfig-common|pam-configs)\/|(^|\/)(pkgconfig|cmake|girepository-1\.0|examples?)\/|\.(a|pod)$/;
/** The python build system installs these modules in a virtual environment, as the project itself lists them. */
const PYTHON_MODULE = /^lib\/python3[^/]*\//;

/** Whether a path in the prefix is that of a library, a plugin or a data file. */
export function isRequired(path: string): boolean {
  return LIBRARY_OR_DATA.test(path) && !OPTIONAL.test(path) && !PYTHON_MODULE.test(path);
}
