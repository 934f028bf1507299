"""Where rows are kept, and how sums over them are run."""
