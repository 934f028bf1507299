"""The scripts that `speed`, `wide` and `release` measure against: JOB DATA OUTPUT."""

import sys

job, data, basis = sys.argv[1:]
if job != "calamine":
    from benchmarks import without_pandas  # noqa: F401

if job == "calamine":
    import pandas as pd

    pd.read_excel(data, engine="calamine")
elif job == "sparse pca":
    import h5py
    import numpy as np
    from scipy.sparse import csr_array
    from sklearn.decomposition import PCA
    from sklearn.preprocessing import StandardScaler

    with h5py.File(data) as file:
        parts = tuple(file["X"][name][:] for name in ("data", "indices", "indptr"))
        x = csr_array(parts, tuple(file["X"].attrs["shape"]))
    totals = x.sum(axis=1)
    x.data = np.log1p(x.data * np.repeat(np.median(totals) / totals, np.diff(x.indptr)))
    x = StandardScaler(with_mean=False, copy=False).fit_transform(x)
    np.save(basis, PCA(50, svd_solver="arpack", copy=False, random_state=0).fit_transform(x))
elif job == "raw sparse pca":
    import numpy as np
    from scipy.sparse import load_npz
    from sklearn.decomposition import PCA

    np.save(
        basis,
        PCA(50, svd_solver="arpack", copy=False, random_state=0).fit_transform(load_npz(data)),
    )
elif job == "read":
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
    elif job == "forest":
        from joblib import parallel_config
        from sklearn.ensemble import IsolationForest

        forest = IsolationForest(random_state=0).fit(x[:5000])
        with parallel_config("threading", n_jobs=-1):
            np.save(basis, forest.score_samples(x))
    elif job == "fastica":
        from sklearn.decomposition import FastICA

        np.save(basis, FastICA(10, whiten_solver="eigh", random_state=0).fit_transform(x))
    elif job == "standardised pca":
        from sklearn.decomposition import PCA

        x -= x.mean(axis=0)
        x /= x.std(axis=0)
        np.save(basis, PCA(50, copy=False, random_state=0).fit_transform(x))
    else:
        from sklearn.decomposition import PCA

        np.save(basis, PCA(2).fit(x).components_.T)
