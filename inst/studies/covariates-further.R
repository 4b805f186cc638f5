# The size of tests of a trend by type, and of a constructed covariate where points interact no more
# than the model says. An interval misses its true value just when such a test rejects it. Takes
# about an hour.
source("inst/studies/helpers.R")

z <- as.im(function(x, y) sin(5 * x + 2 * y) + x * cos(7 * y), square(1), dimyx = 32)
by_type <- function(a, b) c(a = a, b = b)
typed <- function(model) function(X) pp_fit(X ~ marks * z, model)
constructed <- function(model) {
  function(X) pp_fit(X ~ z + near, model, data = list(near = pp_constructed(X)))
}

# Each case has a true model, in which every coefficient but the intercept is zero, and its fit.
cases <- list(
  `Thomas for each type` = list(
    pp_model(
      "shared_thomas",
      kappa = 0, kappa_own = by_type(15, 30), mu = by_type(10, 5), sigma = by_type(0.04, 0.03)
    ),
    typed("thomas")
  ),
  `shared Thomas` = list(
    pp_model("shared_thomas", kappa = 15, kappa_own = 10, mu = by_type(6, 6), sigma = 0.04),
    typed("shared_thomas")
  ),
  Poisson = list(pp_model("poisson", lambda = 200), constructed("poisson")),
  Thomas = list(pp_model("thomas", kappa = 25, mu = 8, sigma = 0.04), constructed("thomas")),
  `log-Gaussian` = list(pp_lgcp(200, 1, 0.05), constructed("lgcp")),
  Strauss = list(
    pp_model("strauss", beta = 170, gamma = 0.4, r = 0.04),
    constructed(pp_model("strauss", r = 0.04))
  )
)
rows <- Map(cases, names(cases), f = function(case, name) {
  draw <- function(index) simulate(case[[1]], seed = index)[[1]]
  p_values <- study(draw, replicates(500), function(X, model) summary(case[[2]](X))$trend[-1, 4])
  sizes <- vapply(as.data.frame(p_values <= 0.05), with_error, "")
  data.frame(model = name, term = names(sizes), size = sizes)
})
report(do.call(rbind, rows))
