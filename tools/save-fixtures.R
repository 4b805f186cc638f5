# Saves models, fits and a checkpoint as this version writes them, for the tests that later
# versions open them. Run it once for each release and each new format version, and
# never replace a file.
suppressMessages(library(spatstat))
library(coppice)

set.seed(1)
X <- simulate(pp_model("thomas", kappa = 15, mu = 6, sigma = 0.04))[[1]]
regular <- simulate(pp_model("strauss", beta = 100, gamma = 0.3, r = 0.06))[[1]]
slope <- as.im(function(x, y) x + y, square(1), dimyx = 8)
triggering <- pp_model("st_hawkes", kappa = 60, mu = 0.4, sigma = 0.03, delay = 0.02)
plots <- simulate(pp_model("thomas", kappa = 10, mu = 5, sigma = 0.04), 4, seed = 1)
arms <- gl(2, 2)
bursts <- simulate(pp_model("st_thomas", kappa = 15, mu = 6, sigma = 0.03, delay = 0.03), seed = 1)
objects <- suppressWarnings(list(
  grouped = pp_fit(plots, "thomas", group = arms),
  stratified = pp_fit(plots ~ arms + slope, "thomas", data = list(arms = arms, slope = slope)),
  independent = pp_fit(superimpose(a = plots[[1]], b = plots[[2]]) ~ marks + slope, "thomas"),
  seasonal = pp_fit(bursts[[1]] ~ t + slope, "st_thomas", period = 0:1),
  skewed = pp_model("skew_t", kappa = 10, mu = 5, sigma = 0.03, alpha1 = 2, alpha2 = 1, df = 5),
  hybrid = pp_gibbs(interaction_hardcore(0.01), interaction_strauss(0.5, 0.05), beta = 80),
  poisson = pp_fit(X, "poisson"), contrast = pp_fit(X, "matern"),
  palm = pp_fit(X, "elliptical_normal"), determinantal = pp_fit(X, "ginibre_thomas"),
  trend = pp_fit(X ~ slope, "thomas", data = list(slope = slope)),
  profiled = pp_fit(regular, "strauss"),
  composed = pp_superpose(
    pp_thin(pp_lgcp(90, 1, 0.1), 0.5, by = "gaps", patch = 0.1),
    pp_hawkes(offspring_normal(0.02), 0.5, 20)
  ),
  rounded = pp_fit(redwood ~ x, pp_thin("thomas", 0.8), data = list(slope = slope)),
  typed = pp_fit(amacrine ~ marks + x, pp_gibbs(interaction_strauss(r = 0.06, by_type = TRUE))),
  fields = pp_lgcp(c(a = 50, b = 80), 1, 0.05, fields = 1, loadings = c(1, -1), field_scale = 0.1),
  known = pp_fit(X, pp_cluster(regular, background = NA)),
  pooled = pp_fit(list(X, regular) ~ z, "poisson", data = list(z = 1:2)),
  lgcp = pp_fit(X, "lgcp"), nested = pp_fit(X, "double_thomas"),
  thinned = pp_fit(regular, pp_thin("poisson", by = "hardcore")),
  geyer = pp_fit(regular, pp_gibbs(interaction_geyer(r = 0.06, sat = 1)), "logistic"),
  bayes = pp_fit(X, method = "bayes", chains = 2, warmup = 50, iterations = 50),
  field = pp_fit(X ~ s(x, k = 3), "lgcp", "bayes", eps = 0.2, chains = 1, iterations = 50),
  varying = pp_fit(
    X, pp_superpose("thomas", "poisson"), "bayes", chains = 2, warmup = 50, iterations = 50,
    varying = list(mu_1 = ~x)
  ),
  mixture = pp_fit(X, "mixture_thomas"), indirect = pp_fit(X, pp_superpose("thomas", "poisson")),
  triggered = pp_fit(simulate(triggering)[[1]], "st_hawkes", period = 0:1),
  steep = pp_fit(X[X$x < 0.3] ~ slope + x, "thomas", "contrast", data = list(slope = slope)),
  events = pp_fit(
    setmarks(X, as.Date("2020-01-01") + sample(0:99, X$n, TRUE)),
    pp_gibbs(interaction_geyer_time(r = 0.05, duration = 5, sat = 1)),
    period = as.Date("2020-01-01") + c(0, 99)
  )
))
saved <- lapply(objects, function(object) {
  k <- tryCatch(Kmodel(object)(c(0.05, 0.2)), coppice_error = function(error) NULL)
  list(object = object, coef = coef(object), k = k)
})

for (name in c("contrast", "grouped", "stratified", "independent", "seasonal")) {
  file <- tempfile()
  test <- agof_test(objects[[name]], nsim = 19, nsimsub = 9, checkpoint = file)
  saved[[name]][c("nested", "checkpoint")] <- list(test$p.nested, readRDS(file))
  saved[[name]]$checkpoint$chunks <- saved[[name]]$checkpoint$chunks[1:4]
}

path <- paste0("tests/testthat/saved/format-", objects[[1]]$format_version, ".rds")
if (file.exists(path)) {
  path <- paste0("tests/testthat/saved/release-", packageVersion("coppice"), ".rds")
}
stopifnot(!file.exists(path))
saveRDS(saved, path, compress = "xz")
