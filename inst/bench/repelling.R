# Determinantal and Strauss simulation, and the global envelope, beside spatstat. Takes a minute.
source("inst/bench/helpers.R")
start_ratios()
set.seed(1)

window <- square(1.27)
theirs <- dppGauss(lambda = 105, alpha = 0.0549, d = 2)
compare(
  "100 Gaussian determinantal patterns, intensity 105, side 1.27 (spatstat: 5, scaled up)",
  function() simulate(pp_model("gauss_dpp", lambda = 105, beta = 0.0549), 100, window = window),
  20 * seconds(function() simulate(theirs, nsim = 5, W = window), 1)
)

compare(
  "500 Strauss (200, 0.25, 0.05) patterns, against `rStrauss`",
  function() simulate(pp_model("strauss", beta = 200, gamma = 0.25, r = 0.05), 500),
  seconds(function() rStrauss(200, 0.25, 0.05, nsim = 500), 1)
)

fit <- pp_fit(oaks, "thomas")
reference <- kppm(oaks, ~1, "Thomas")
r <- as.fv(envelope_test(fit, "J", nsim = 19))$r
compare(
  "Plug-in J envelope, Thomas fit to the oaks, 2499 simulations, against `envelope`",
  function() envelope_test(fit, "J", nsim = 2499, adjust = FALSE),
  seconds(
    function() envelope(reference, Jest, r = r, correction = "km", nsim = 2499, verbose = FALSE), 1
  )
)
