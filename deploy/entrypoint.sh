#!/bin/sh
# numba ignores a cache that it cannot write to, and the image may be read-only, so wearcast gets a copy.
set -eu
export NUMBA_CACHE_DIR=/tmp/compiled
mkdir -p "$NUMBA_CACHE_DIR"
cp -R /opt/wearcast/compiled/. "$NUMBA_CACHE_DIR"
exec /opt/wearcast/bin/wearcast "$@"
