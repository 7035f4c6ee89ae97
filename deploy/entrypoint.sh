#!/bin/sh
# numba reads a cache only from a folder that it can write to. A copy of the image's kernels is one,
# for any user and under a read-only root.
set -eu
mkdir -p "$NOWAIT_CACHE_DIR"
cp -R "$KERNELS/." "$NOWAIT_CACHE_DIR"
exec nowait "$@"
