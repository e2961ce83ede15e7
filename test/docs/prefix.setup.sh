. "$ROOT/test/docs/building.setup.sh"
