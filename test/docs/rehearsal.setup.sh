. "$ROOT/test/docs/bundles.setup.sh"
