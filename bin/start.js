// Starts one of Brig's commands. An old Node must be able to parse this file, so that it can say that it is too old.
const OLDEST_NODE = 20;

export function start(name) {
  if (Number.parseInt(process.versions.node, 10) < OLDEST_NODE) {
    console.error(`error: Brig needs Node ${OLDEST_NODE} or later, and this is Node ${process.versions.node}`);
    console.error("Install a newer Node, or use one of Brig's executables, which need none.");
    process.exit(3);
  }
  import('../dist/program/cli.js').then(({ main }) => main(name, process.argv.slice(2)));
}
