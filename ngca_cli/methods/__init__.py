"""The methods. Each is a `fit(Problem) -> Fit`, listed in `registry`."""
