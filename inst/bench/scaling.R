# Growth with the number of points, the cost of a detailed window, and refusals. Takes two minutes.
source("inst/bench/helpers.R")
set.seed(1)

# The density and every range stay the same, and so does the spacing of F's test locations.
model <- pp_model("thomas", kappa = 100, mu = 10, sigma = 0.01)
sizes <- 10^(3:5)
steps <- function(count) {
  window <- square(sqrt(count / 1000))
  X <- simulate(model, window = window)[[1]]
  fit <- pp_fit(X, rmax = 0.1)
  geyer <- pp_gibbs(interaction_geyer(1.2, 0.02, 2), beta = 700)
  list(
    `simulate 20 Thomas patterns` = function() simulate(fit, 20),
    `simulate 2 log-Gaussian patterns` = function() {
      simulate(pp_lgcp(1000, 1, 0.05), 2, window = window)
    },
    `simulate 2 Geyer patterns` = function() suppressMessages(simulate(geyer, 2, window = window)),
    `contrast fit` = function() pp_fit(X, rmax = 0.1),
    `Palm fit of an ellipse` = function() pp_fit(X, "elliptical_normal", rmax = 0.1),
    `Geyer pseudolikelihood` = function() {
      pp_fit(X, pp_model("geyer", r = 0.02, sat = 2), "pseudolikelihood")
    },
    `AGOF-G, 19 x 18` = function() agof_test(fit, "G", 19, 18),
    `J envelope, 39 simulations` = function() {
      envelope_test(fit, "J", nsim = 39, adjust = FALSE, eps = 0.02)
    }
  )
}
columns <- lapply(sizes, function(count) {
  vapply(
    steps(count), function(work) c(extra_memory(work), seconds(work, if (count < 1e5) 5 else 1)),
    c(0, 0)
  )
})
print_header(
  "seconds (peak MB)",
  paste(format(sizes, big.mark = ",", scientific = FALSE, trim = TRUE), "points"), "exponent"
)
for (name in colnames(columns[[1]])) {
  cells <- vapply(
    columns,
    function(timings) {
      paste0(
        format(signif(timings[2, name], 2), scientific = FALSE), " (", round(timings[1, name]), ")"
      )
    },
    ""
  )
  print_row(name, cells, round(log10(columns[[3]][2, name] / columns[[2]][2, name]), 2))
}

# An outline with detail at every scale, as a coast has, and a square of the same area.
turns <- 2 * pi * seq_len(1e4) / 1e4
waves <- 2:2500
radius <- 1 + 0.25 * c(
  sin(outer(turns, waves) + rep(runif(length(waves), 0, 2 * pi), each = 1e4)) %*% waves^-1.3
)
coast <- owin(poly = list(x = radius * cos(turns), y = radius * sin(turns)))
coast <- scalardilate(coast, 1 / sqrt(area(coast)))
fits <- lapply(list(square(1), coast), function(window) {
  candidates <- simulate(pp_model("thomas", kappa = 20, mu = 10, sigma = 0.04), 50, window = window)
  pp_fit(candidates[[which.min(abs(vapply(candidates, npoints, 0) - 200))]], rmax = 0.25)
})
tests <- list(
  G = list("G"), F = list("F", eps = 1 / 128), J = list("J", eps = 1 / 128),
  `K, translation` = list("K", rmax = 0.25, correction = "translation"),
  `K, isotropic` = list("K", rmax = 0.25)
)
print_header(
  "microseconds a replicate of AGOF, 200 points", "square", "10,000 vertices", "ratio"
)
for (name in names(tests)) {
  times <- vapply(fits, function(fit) {
    seconds(function() do.call(agof_test, c(list(fit, nsimsub = 98), tests[[name]])), 1)
  }, 0)
  print_row(name, 1e6 * times / 9801, times[2] / times[1])
}

requests <- c(
  "simulate(pp_model('thomas', kappa = 1e11, mu = 10, sigma = 1))", "simulate(fit, 1e9)",
  "simulate(pp_lgcp(1e12, 1, 0.1))",
  "simulate(pp_model('geyer', beta = 1e12, gamma = 2, r = 1e-7, sat = 1))",
  "simulate(pp_model('ginibre', lambda = 1e6))", "agof_test(fit, nsim = 1e9)",
  "envelope_test(fit, nsim = 1e6)",
  "confint(fit, nsim = 1e9)", "pp_summary(fit$X, 'F', eps = 1e-6)", "predict(fit, dimyx = 1e6)",
  "pp_fit(fit$X, 'strauss', eps = 1e-6)", "pp_fit(fit$X, method = 'bayes', iterations = 1e9)",
  "pp_study(fit, function(X) 1, 1e9)", "pp_influence(fit, radii = 1e8)"
)
script <- tempfile()
writeLines(c(
  "library(coppice); fit <- pp_fit(spatstat.data::redwood)",
  paste0(
    "cat(system.time(tryCatch({", requests,
    "; quit(status = 1)}, coppice_error_limit = identity))[[3]], '')"
  )
), script)
times <- system(
  paste("ulimit -v 2000000;", shQuote(file.path(R.home("bin"), "Rscript")), script), intern = TRUE
)
stopifnot(is.null(attr(times, "status")))
cat(
  "\nUnder a 2 GB cap on memory, all", length(requests),
  "requests over a limit were refused, the slowest in",
  max(scan(text = times, quiet = TRUE)), "s.\n"
)
