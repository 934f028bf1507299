"""The scripts that `speed` measures against: JOB DATA BASIS."""

import sys

from benchmarks import without_pandas  # noqa: F401

job, data, basis = sys.argv[1:]
if job == "read":
    from pyarrow import parquet

    parquet.read_table(data)
elif job == "batches":
    from pyarrow import parquet

    for _ in parquet.ParquetFile(data).iter_batches():
        pass
else:
    import numpy as np

    x = np.load(data)
    if job == "picard":
        from picard import picard

        whitening, rotation, _ = picard(x.T, random_state=0)
        np.save(basis, (rotation @ whitening).T)
    elif job == "tsne":
        from sklearn.manifold import TSNE

        np.save(basis, TSNE(n_jobs=-1, random_state=0).fit_transform(x))
    else:
        from sklearn.decomposition import PCA

        np.save(basis, PCA(2).fit(x).components_.T)
