# How well the models with types are estimated. Takes about three minutes.
source("inst/studies/helpers.R")

count <- replicates(100)
set.seed(1)
adults <- runifpoint(150, square(3))
types <- c("a", "b", "c")
by_type <- function(...) setNames(c(...), types)
cases <- list(
  `shared Thomas` = list(
    pp_model(
      "shared_thomas",
      kappa = 15, kappa_own = by_type(10, 15, 20), mu = by_type(5, 4, 3),
      sigma = by_type(0.02, 0.03, 0.04)
    ),
    "shared_thomas"
  ),
  `log-Gaussian` = list(
    pp_lgcp(
      by_type(200, 150, 150), by_type(0.8, 0.6, 1), by_type(0.03, 0.04, 0.03),
      fields = 1, loadings = by_type(0.9, -0.7, 0.6), field_scale = 0.08
    ),
    pp_lgcp(fields = 1)
  ),
  `known parents` = list(
    pp_cluster(adults, offspring_t(0.04, df = 4), mu = 6, background = 20),
    pp_cluster(adults, offspring_t(), background = NA)
  )
)
rows <- Map(cases, names(cases), f = function(case, name) {
  ratios <- study(case[[1]], count, window = square(3), function(X, model) {
    coef(pp_fit(X, case[[2]])) / coef(model)
  })
  quartiles <- formatC(sapply(ratios, quantile, 1:3 / 4), digits = 2, format = "f")
  ranges <- paste0("(", quartiles[1, ], "-", quartiles[3, ], ")")
  cells <- paste(names(coef(case[[1]])), quartiles[2, ], ranges)
  data.frame(model = name, `estimate / truth` = toString(cells), check.names = FALSE)
})
report(do.call(rbind, rows))

# The largest gap between a gamma of ours and of ppm()'s, whose own may pass 1. Four pairs of
# the hamster cells are exactly 0.02 apart, where spatstat lets rounding decide.
cases <- list(amacrine = 0.06, betacells = 60, hamster = 0.021)
gaps <- Map(names(cases), cases, f = function(name, r) {
  X <- get(name)
  marks(X) <- Filter(is.factor, as.data.frame(marks(X)))[[1]]
  model <- pp_gibbs(interaction_strauss(r = r, by_type = TRUE))
  ours <- coef(suppressWarnings(pp_fit(X, model, "pseudolikelihood")))
  theirs <- coef(ppm(X ~ marks, MultiStrauss(matrix(r, 2, 2)), nd = 400))[3:5]
  max(abs(ours[startsWith(names(ours), "gamma")] - pmin(exp(theirs), 1)))
})
report(data.frame(pattern = names(cases), gap = signif(unlist(gaps), 2)))
