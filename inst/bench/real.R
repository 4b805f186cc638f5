# Simulations and tests of real patterns, beside envelope(). Takes about two minutes. An argument
# keeps only the ratios whose names hold it.
source("inst/bench/helpers.R")
wanted <- commandArgs(trailingOnly = TRUE)

nests <- unique(unmark(gorillas))
hickories <- unmark(split(lansing)$hickory)
real_cases <- list(
  `\`bei ~ elev + grad\`, Thomas` = list(
    formula = bei ~ elev + grad, data = bei.extra, ours = "thomas", theirs = "Thomas",
    statistics = c("G", "F", "Kinhom", "Kinhom, at a fixed intensity")
  ),
  `\`bei\`, Cauchy` = list(formula = bei ~ 1, ours = "cauchy", theirs = "Cauchy"),
  `\`bei\`, t with \`df = 1\`` = list(
    formula = bei ~ 1, ours = pp_model("circular_t", df = 1), theirs = "Cauchy"
  ),
  `\`bei\`, variance-gamma` = list(
    formula = bei ~ 1, ours = pp_model("vargamma", nu = -0.25), theirs = "VarGamma"
  ),
  `\`gorillas ~ elevation\`, Thomas` = list(
    formula = nests ~ elevation, data = gorillas.extra, ours = "thomas", theirs = "Thomas",
    statistics = c("G", "Kinhom")
  ),
  `hickories, quadratic trend, Matern` = list(
    formula = hickories ~ polynom(x, y, 2), ours = "matern", theirs = "MatClust"
  )
)
# Older versions need RandomFields, which has left CRAN.
if (packageVersion("spatstat.random") >= "3.2") {
  real_cases$`\`bei\`, log-Gaussian` <- list(formula = bei ~ 1, ours = "lgcp", theirs = "LGCP")
}

#' A plug-in test, and the envelope() that does the same work
#' @param case An element of `real_cases`.
#' @param statistic String.
#' @return A list of two functions of the number of simulations, `ours` and `theirs`.
real_work <- function(case, statistic) {
  fit <- suppressWarnings(pp_fit(case$formula, case$ours, data = case$data))
  # spatstat evaluates the fit's call again, so the call must hold its arguments' values.
  reference <- do.call(kppm, c(list(case$formula, case$theirs), case[names(case) == "data"]))
  lambda <- if (endsWith(statistic, "intensity")) predict(reference) else reference
  statistic <- sub(",.*", "", statistic)
  r <- pp_summary(fit$X, sub("inhom", "", statistic))$r
  settings <- switch(statistic,
    Kinhom = list(Kinhom, correction = "isotropic", lambda = lambda),
    list(if (statistic == "G") Gest else Fest, correction = "km")
  )
  list(
    ours = function(nsim) agof_test(fit, statistic, nsim, method = "plugin", r = r),
    theirs = function(nsim) {
      # envelope() prints a line when it draws a pattern again, which would break the table.
      capture.output(invisible(
        do.call(envelope, c(list(reference), settings, list(r = r, nsim = nsim, verbose = FALSE)))
      ))
    }
  )
}

# Both sides simulate 199 patterns. spatstat's time for Kinhom is that of 9, scaled up.
start_ratios()
for (name in grep(c(wanted, "")[1], names(real_cases), value = TRUE)) {
  for (statistic in union("G", real_cases[[name]][["statistics"]])) {
    work <- suppressWarnings(real_work(real_cases[[name]], statistic))
    count <- if (startsWith(statistic, "Kinhom")) 9 else 199
    compare(
      paste0(name, ": 199 patterns and their ", statistic),
      function() suppressMessages(work$ours(199)),
      199 / count * seconds(function() suppressWarnings(work$theirs(count)), 1), 5
    )
  }
}
if (length(wanted) > 0) quit()

options(coppice.threads = 2)
print_header("pattern", "points", "model", "default `agof_test()` on two threads (s)")
tests <- list(
  oaks = c(
    "thomas", "cauchy", "lgcp", "elliptical_normal", "skew_t", "ginibre_thomas", "strauss_thomas"
  ),
  bei = c("thomas", "circular_t")
)
for (name in names(tests)) {
  for (model in tests[[name]]) {
    fit <- suppressWarnings(pp_fit(get(name), model))
    test <- function() suppressWarnings(suppressMessages(agof_test(fit)))
    print_row(name, format(fit$X$n), paste0("`", model, "`"), seconds(test, 1))
  }
}
