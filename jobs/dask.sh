#!/bin/bash
#SBATCH --ntasks=256 --mem-per-cpu=4G --time=1:00:00
# INTERFACE=ib0 sbatch dask.sh DATA [OPTION...]
# One worker for each task. Run it from a folder that every node shares.
set -eu
: "${INTERFACE:?Name the network interface that joins the nodes, such as ib0}"

private=$(mktemp -d "$PWD/.dask-$SLURM_JOB_ID-XXXXXX")
finish() {
    trap '' TERM
    # Dask can hang as it closes, so the key goes first, and the scheduler is not asked.
    rm -rf "$private" || true
    {
        kill -KILL "${scheduler-}" || true
        kill $(jobs -p) || true
        wait
    } 2>/dev/null
}
trap finish EXIT
trap 'exit 143' TERM

# A key for this job alone: whoever cannot read it can neither connect nor listen in.
openssl req -x509 -newkey rsa:2048 -nodes -days 30 -subj /CN=dask \
    -keyout "$private/key.pem" -out "$private/cert.pem" 2>/dev/null
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True
export DASK_DISTRIBUTED__COMM__TLS__CA_FILE="$private/cert.pem"
for role in SCHEDULER WORKER CLIENT; do
    export "DASK_DISTRIBUTED__COMM__TLS__${role}__CERT=$private/cert.pem"
    export "DASK_DISTRIBUTED__COMM__TLS__${role}__KEY=$private/key.pem"
done

export OPENBLAS_NUM_THREADS=1
common=(--scheduler-file "$private/scheduler.json" --protocol tls --interface "$INTERFACE"
    --no-dashboard --dashboard-address 127.0.0.1:0)
log=dask-$SLURM_JOB_ID.log # or its chatter would bury the fit's own messages
dask scheduler "${common[@]}" --port 0 &>>"$log" &
scheduler=$!
srun dask worker "${common[@]}" --nthreads 1 --no-nanny --death-timeout 120 &>>"$log" &
ngca fit "$@" -o basis.npy --scheduler "$private/scheduler.json" --memory 2GB --threads 1 &
wait $!
