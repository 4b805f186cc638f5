# The adjusted test of a Strauss model and of a trend, beside dg.test(). Takes about three minutes.
source("inst/bench/helpers.R")
start_ratios()
set.seed(1)

X <- rStrauss(200, 0.25, 0.05)
r <- pp_summary(X, "G")$r
fixed <- pp_fit(X, pp_model("strauss", r = 0.05), "pseudolikelihood")
reference <- ppm(X ~ 1, Strauss(0.05))
compare(
  "AGOF-G, Strauss, r fixed, 19 x 18, against `dg.test`",
  function() agof_test(fixed, "G", 19, 18, r = r),
  seconds(function() dg.test(reference, fun = Gest, r = r, correction = "km", verbose = FALSE), 1)
)

Y <- rpoispp(function(x, y) exp(4.37 - sin(2 * pi * x)), lmax = exp(5.37))
fit <- pp_fit(Y ~ sin(2 * pi * x), "poisson")
reference <- ppm(Y ~ sin(2 * pi * x))
# Both estimate the trend again for every simulation.
inhomogeneous <- function(X, ...) Kinhom(X, lambda = reference, update = TRUE, correction = "iso")
compare(
  "AGOF-Kinhom, sine trend, 19 x 18, against `dg.test`",
  function() agof_test(fit, "Kinhom", 19, 18),
  # spatstat warns, harmlessly, each time that it updates the fit.
  seconds(function() suppressWarnings(dg.test(reference, fun = inhomogeneous, verbose = FALSE)), 1)
)

profiled <- pp_fit(X, "strauss", "pseudolikelihood")
times <- vapply(list(fixed, profiled), function(fit) {
  seconds(function() agof_test(fit, "G", 99, 98), 1)
}, 0)
cat(
  "\nThe Strauss test at 99 by 98, on two threads, takes", signif(times[1], 3),
  "s with r fixed and",
  signif(times[2], 3), "s with r profiled.\n"
)
