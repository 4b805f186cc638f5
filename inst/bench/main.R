# The adjusted test, the contrast fit and K, beside spatstat. Takes about three minutes.
source("inst/bench/helpers.R")
start_ratios()

compare(
  "Thomas fit to the oaks, against `kppm`", function() pp_fit(oaks, "thomas"),
  seconds(function() kppm(oaks, ~1, "Thomas"), 21), 201
)

candidates <- simulate(pp_model("thomas", kappa = 20, mu = 5, sigma = 0.05), 50, seed = 1)
X <- candidates[[which.min(abs(vapply(candidates, npoints, 0) - 100))]]
fit <- pp_fit(X, "thomas")
reference <- kppm(X, ~1, "Thomas")
r <- pp_summary(X, "G")$r
for (statistic in c("G", "F")) {
  set.seed(1)
  # Both use Kaplan-Meier on the same 513 distances, and for F a 128 by 128 grid.
  nested <- function() {
    estimator <- if (statistic == "G") Gest else Fest
    dg.test(reference, fun = estimator, r = r, correction = "km", nsim = 99, verbose = FALSE)
  }
  compare(
    paste0("AGOF-", statistic, ", Thomas, ", X$n, " points, 99 x 98, against `dg.test`"),
    function() agof_test(fit, statistic, nsimsub = 98, r = r),
    seconds(nested, 1), 21
  )
}

million <- runifpoint(1e6)
r <- seq(0, sqrt(100 / (pi * 1e6)), length.out = 513)
ours <- function() pp_summary(million, "K", r, correction = "translation")
compare(
  "Translation K, 1e6 points, 100 neighbours each, against `Kest`", ours,
  seconds(function() Kest(million, r = r, correction = "translate"), 1)
)
