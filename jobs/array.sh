#!/bin/bash
#SBATCH --array=1-100 --cpus-per-task=2 --mem=2G --time=0:30:00
# sbatch array.sh [OPTION...]
# Projects one file in each task. The tasks may share a folder.
part=$SLURM_ARRAY_TASK_ID
exec ngca project "part-$part.parquet" --model basis.npy -o "z-$part.parquet" "$@"
