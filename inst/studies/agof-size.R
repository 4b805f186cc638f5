# The sizes of the plug-in and adjusted tests at 5%, beside Tables 2.1 and 2.2 of Dao (2021). Takes
# about half an hour.
#
# The sequential variant makes the decisions of the full 99 by 98 test with a third of the refits.
# F uses a 64 by 64 grid, but the default one for the Thomas model.
source("inst/studies/helpers.R")

trended <- function(formula, beta0, beta1, covariate) {
  intensity <- function(x, y) exp(beta0 + beta1 * covariate(x))
  list(
    truth = function(index) rpoispp(intensity, lmax = exp(beta0 + 2)),
    fit = function(X) pp_fit(formula(X), "poisson"), statistics = c("G", "F", "Kinhom")
  )
}
linear <- function(...) trended(function(X) X ~ x, ..., covariate = identity)
sine <- function(...) {
  trended(function(X) X ~ sin(2 * pi * x), ..., covariate = function(x) sin(2 * pi * x))
}
stationary <- function(name, statistics, ...) {
  fit <- function(X) pp_fit(X, name, if (name == "strauss") "pseudolikelihood")
  list(truth = pp_model(name, ...), fit = fit, statistics = statistics)
}

# The thesis's plug-in sizes, and then its adjusted ones.
designs <- list(
  Poisson = list(stationary("poisson", c("G", "F", "K"), lambda = 100), c(53, 49, 51, 54, 48, 50)),
  Thomas = list(
    stationary("thomas", c("G", "F"), kappa = 20, mu = 5, sigma = 0.05), c(8, 37, 50, 55)
  ),
  "linear, slope -1" = list(linear(5.06, -1), c(48, 32, 34, 52, 55, 63)),
  "linear, slope -2" = list(linear(5.45, -2), c(39, 15, 35, 52, 51, 46)),
  "sine, -1" = list(sine(4.37, -1), c(26, 4, 23, 44, 45, 44)),
  "sine, -2" = list(sine(3.80, -2), c(19, 4, 48, 46, 53, 48)),
  Strauss = list(
    stationary("strauss", c("G", "F", "K"), beta = 200, gamma = 0.25, r = 0.05),
    c(26, 20, 40, 68, 47, 53)
  )
)

for (name in names(designs)) {
  design <- designs[[name]][[1]]
  thesis <- matrix(designs[[name]][[2]] / 1000, ncol = 2)
  # Where simulating is the cost, the statistics share it. Elsewhere each stops on its own.
  groups <- if (name == "Strauss") list(design$statistics) else as.list(design$statistics)
  count <- replicates(1000) * if (name == "Strauss") 0.3 else 1
  results <- study(design$truth, count, function(X, truth) {
    fit <- design$fit(X)
    rows <- do.call(rbind, lapply(groups, function(statistic) {
      eps <- if ("F" %in% statistic && name != "Thomas") 1 / 64
      summary(agof_test(fit, statistic, 99, 98, method = "sequential", stop_after = 6, eps = eps))
    }))[seq_along(design$statistics), ]
    c(rows$p.plugin <= 0.05, rows$reject) + 0
  })
  sizes <- matrix(vapply(results, with_error, ""), ncol = 2)
  report(data.frame(
    model = name, statistic = design$statistics, `plug-in` = sizes[, 1], thesis = thesis[, 1],
    adjusted = sizes[, 2], thesis = thesis[, 2], check.names = FALSE
  ))
}
