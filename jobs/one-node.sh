#!/bin/bash
#SBATCH --cpus-per-task=16 --mem=32G --time=1:00:00
# sbatch one-node.sh DATA [OPTION...]
# Threads and memory follow the allocation.
exec ngca fit "$@" -o basis.npy --diagnostics diag/
