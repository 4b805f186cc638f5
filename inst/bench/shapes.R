# Fits of shaped clusters, and the two likelihoods, beside kppm() fitting Thomas. Takes a minute.
source("inst/bench/helpers.R")
start_ratios()

for (method in c("composite", "palm")) {
  theirs <- sub("composite", "clik2", method)
  compare(
    paste0("Thomas fit to the oaks, against `kppm(method = \"", theirs, "\")`"),
    function() pp_fit(oaks, "thomas", method),
    seconds(function() kppm(oaks, ~1, "Thomas", method = theirs), 9), 51
  )
}

trees <- redwood_clustered()
reference <- seconds(function() kppm(trees, ~1, "Thomas"), 21)
names <- c(
  "elliptical_matern", "elliptical_normal", "skew_normal", "skew_elliptical_normal", "circular_t",
  "elliptical_t", "skew_t", "skew_elliptical_t"
)
models <- c(as.list(setNames(names, names)), list("skew_t, tau = 1" = pp_model("skew_t", tau = 1)))
for (name in names(models)) {
  # The slowest of the three settings: K, the pcf, and the pcf without its shortest distances.
  settings <- list(
    list(statistic = "K"), list(statistic = "pcf"), list(statistic = "pcf", rmin = 0.0123)
  )
  fits <- lapply(settings, function(setting) {
    function() suppressWarnings(do.call(pp_fit, c(list(trees, models[[name]]), setting)))
  })
  slowest <- fits[[which.max(vapply(fits, seconds, 0, times = 1))]]
  compare(paste0("Exact contrast fit to the redwoods, `", name, "`"), slowest, reference, 3)
}
