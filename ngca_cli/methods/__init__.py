"""The methods. Each is a `fit(Problem) -> Fit`, listed in `base.methods`."""
