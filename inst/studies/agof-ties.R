# The size of the adjusted G test on fresh patterns of one sine-trend design, for both ways in which
# a nested p-value of the data's rank can fall. Takes about three minutes.
source("inst/studies/helpers.R")

sine <- function(index) {
  set.seed(2e6 + index)
  rpoispp(function(x, y) exp(4.37 - sin(2 * pi * x)), lmax = exp(5.37))
}
results <- study(sine, replicates(3000), function(X, truth) {
  fit <- pp_fit(X ~ sin(2 * pi * x), "poisson")
  vapply(c(98, 99), function(nsimsub) {
    agof_test(fit, "G", nsimsub = nsimsub, method = "sequential", stop_after = 6)$reject
  }, 0)
})
report(data.frame(nsimsub = c(98, 99), size = vapply(results, with_error, "")))
