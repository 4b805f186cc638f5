# The size of the default envelope test and of pp_diagnose(), and the power of the second. The
# arguments are the number of patterns, `nsim`, a folder that keeps each finished hundred so that
# the run can be resumed, and a regular expression that chooses cases. The defaults take two hours.
source("inst/studies/helpers.R")
source("inst/studies/independent-patterns.R")

given <- commandArgs(trailingOnly = TRUE)
arguments <- replace(c("500", "2499", tempfile(), "."), seq_along(given), given)
count <- as.numeric(arguments[1])
nsim <- as.numeric(arguments[2])
dir.create(arguments[3], showWarnings = FALSE)

# The rows of a case's patterns, each of which has its own seed.
case_rows <- function(name, count, measure) {
  hundreds <- lapply(seq_len(ceiling(count / 100)), function(hundred) {
    file <- file.path(arguments[3], paste0(name, " ", nsim, " ", hundred, ".rds"))
    if (!file.exists(file)) {
      saveRDS(seeded_rows(100, measure, 100 * (hundred - 1)), file) # nolint: object_usage_linter.
    }
    readRDS(file)
  })
  do.call(rbind, hundreds)
}

report_cases <- function(cases, row) {
  cases <- cases[grepl(arguments[4], names(cases))]
  rows <- do.call(rbind, Map(row, names(cases), cases))
  if (length(cases) > 0) report(cbind(case = names(cases), rows)) # nolint: object_usage_linter.
}

letter <- affine(letterR, diag(2) / 2)
true_fits <- list(
  Poisson = function() pp_fit(rpoispp(100), "poisson"),
  `10 large clusters` = function() pp_fit(rThomas(10, 0.03, 40)),
  `50 small clusters` = function() pp_fit(rThomas(50, 0.02, 4)),
  `log-Gaussian` = function() pp_fit(log_gaussian(200, 1, 0.1), "lgcp"),
  Strauss = function() pp_fit(rStrauss(150, 0.3, 0.05), pp_model("strauss", r = 0.05)),
  `clusters with a trend` = function() {
    pp_fit(rthin(rThomas(40, 0.02, 10), function(x, y) exp(-1.5 * x)) ~ x)
  },
  `clusters in a polygon` = function() pp_fit(rThomas(25, 0.03, 8, letter)),
  `clusters rounded to 0.01` = function() pp_fit(rounded_to(rThomas(25, 0.04, 6), 0.01))
)
report_cases(true_fits, function(name, draw) {
  envelopes <- case_rows(paste(name, "envelope"), count, function() {
    unlist(envelope_test(draw(), nsim = nsim)[c("p.plugin", "p.value")])
  })
  diagnoses <- case_rows(name, count, function() pp_diagnose(draw(), nsim)$p.value)
  sizes <- apply(cbind(envelopes, diagnoses) <= 0.05, 2, with_error)
  data.frame(`plug-in` = sizes[1], envelope = sizes[2], diagnosis = sizes[3], check.names = FALSE)
})

thomas <- function(...) pp_model("thomas", ...)
departures <- list(
  `log-Gaussian field` = pp_lgcp(300, 1.5, 0.05),
  background = pp_superpose(
    thomas(kappa = 20, mu = 11, sigma = 0.025), pp_model("poisson", lambda = 80)
  ),
  `Cauchy kernel` = pp_model("cauchy", kappa = 25, mu = 12, scale = 0.015),
  ellipse = pp_cluster(
    "poisson", offspring_normal(sigma1 = 0.06, sigma2 = 0.015, angle = 0.5), 12, kappa = 25
  ),
  `hard core` = pp_thin(thomas(kappa = 25, mu = 14, sigma = 0.04), hc = 0.005),
  `two scales` = pp_model(
    "double_thomas", kappa = 15, mu_outer = 6, sigma_outer = 0.05, mu = 3.3, sigma = 0.012
  ),
  `Ginibre parents` = pp_model("ginibre_thomas", kappa = 30, mu = 10, sigma = 0.03),
  `random weights` = pp_cluster(
    "poisson", offspring_normal(0.025), 7.5, kappa = 40, dispersion = 1.5
  )
)
report_cases(departures, function(name, model) {
  rows <- case_rows(name, count / 5, function() {
    as.data.frame(pp_diagnose(pp_fit(simulate(model)[[1]]), nsim))[1, c("aspect", "p.adjusted")]
  })
  worst <- sort(-table(rows$aspect[rows$p.adjusted <= 0.05]))[1]
  data.frame(
    power = with_error(rows$p.adjusted <= 0.05), `usual worst aspect` = names(worst),
    share = round(-worst[[1]] / sum(rows$p.adjusted <= 0.05), 2), check.names = FALSE
  )
})
