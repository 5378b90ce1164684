# Its example leaves an estimator in the table, which other tests list. extending.md runs the like of it.
SLOW = {"register"}
