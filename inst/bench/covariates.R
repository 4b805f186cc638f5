# A fit with a trend, its summary and its tests of terms, beside kppm(). Takes half a minute.
source("inst/bench/helpers.R")
start_ratios()

core <- asNamespace("coppice")$core
ours <- function() {
  # A fit's calibration is otherwise remembered from the run before.
  core$results <- NULL
  fit <- pp_fit(bei ~ elev + grad, "thomas", data = bei.extra)
  list(summary(fit), drop1(fit))
}

# spatstat's drop1() refuses a contrast fit, so this makes only the two refits that it would.
theirs <- function() {
  fit <- kppm(bei ~ elev + grad, "Thomas", data = bei.extra)
  list(summary(fit), update(fit, ~elev), update(fit, ~grad))
}
compare(
  "`bei ~ elev + grad`, Thomas: the fit, `summary()` and `drop1()`, against `kppm`", ours,
  seconds(theirs, 1), 3
)
