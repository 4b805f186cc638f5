# Saves models and fits as this version writes them, for the tests that later versions open them.
# Run it once for each new format version, and never replace a file.
suppressMessages(library(spatstat))
library(coppice)

set.seed(1)
X <- simulate(pp_model("thomas", kappa = 15, mu = 6, sigma = 0.04))[[1]]
regular <- simulate(pp_model("strauss", beta = 100, gamma = 0.3, r = 0.06))[[1]]
slope <- as.im(function(x, y) x + y, square(1), dimyx = 8)
objects <- suppressWarnings(list(
  skewed = pp_model("skew_t", kappa = 10, mu = 5, sigma = 0.03, alpha1 = 2, alpha2 = 1, df = 5),
  hybrid = pp_gibbs(interaction_hardcore(0.01), interaction_strauss(0.5, 0.05), beta = 80),
  poisson = pp_fit(X, "poisson"), contrast = pp_fit(X, "matern"),
  palm = pp_fit(X, "elliptical_normal"), determinantal = pp_fit(X, "ginibre_thomas"),
  trend = pp_fit(X ~ slope, "thomas", data = list(slope = slope)),
  profiled = pp_fit(regular, "strauss")
))
saved <- lapply(objects, function(object) {
  list(object = object, coef = coef(object), k = Kmodel(object)(c(0.05, 0.2)))
})

path <- paste0("tests/testthat/saved/format-", objects[[1]]$format_version, ".rds")
stopifnot(!file.exists(path))
saveRDS(saved, path, compress = "xz")
