. "$ROOT/test/docs/bundles.setup.sh"
mkdir hosts; gather -o hosts/north.json
