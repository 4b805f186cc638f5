# One call of each kind that takes far longer than a second, which the benchmark and a test share.

long_calls <- local({
  oaks <- unmark(split(lansing)$whiteoak)
  fit <- pp_fit(oaks)
  oval <- suppressWarnings(pp_fit(oaks, "elliptical_normal"), classes = "coppice_warning")
  repelling <- suppressWarnings(pp_fit(oaks, "strauss_thomas"))
  large <- simulate(pp_model("thomas", kappa = 5000, mu = 10, sigma = 0.003), seed = 1)[[1]]
  geyer <- pp_model("geyer", beta = 3e5, gamma = 1.2, r = 0.001, sat = 2)
  list(
    `determinantal simulation` = function() simulate(pp_model("ginibre", lambda = 3000), 20),
    `perfect simulation` = function() {
      simulate(pp_model("strauss", beta = 2e5, gamma = 0.3, r = 0.0015), 20)
    },
    `chain simulation` = function() simulate(geyer, 20),
    `space-time simulation` = function() {
      simulate(pp_gibbs(interaction_geyer_time(2, 0.002, 0.1, 2), beta = 2e5), 20)
    },
    `field simulation` = function() simulate(pp_lgcp(3e4, 1, 0.001), 100),
    `simulated moments` = function() Kmodel(geyer)(0.3),
    summary = function() pp_summary(large, "pcfinhom", rmax = 0.7),
    `contrast fit` = function() {
      pp_fit(oaks, pp_model("skew_elliptical_t", tau = NA), "contrast", profile = list(df = 2:40))
    },
    `fit on simulated moments` = function() pp_fit(large, pp_thin("thomas", by = "hardcore")),
    pseudolikelihood = function() pp_fit(large, "area_interaction"),
    `posterior of a field` = function() {
      pp_fit(large, "lgcp", "bayes", eps = sqrt(area(large) / 8e3))
    },
    `likelihood fit` = function() pp_fit(large, method = "bayes"),
    `adjusted test` = function() agof_test(fit, "F", nsim = 2999),
    `test in R` = function() agof_test(fit, function(X) mean(nndist(X)), nsim = 999),
    envelope = function() envelope_test(fit, adjust = TRUE),
    bootstrap = function() confint(oval, nsim = 1e6),
    comparison = function() pp_compare(oaks, c("thomas", "skew_t"), nsim = 1e4),
    `isotropy test` = function() isotropy_test(oval, 1e5),
    `repulsion test` = function() repulsion_test(repelling, 1e5),
    association = function() association_test(lansing, "model", nsim = 9999),
    influence = function() pp_influence(fit, "parametric"),
    study = function() pp_study(fit, function(X) coef(pp_fit(X)), 1e6)
  )
})

#' Send Ctrl-C to this process during a call
#' @param call Function without arguments.
#' @param delay Number of seconds.
#' @return The seconds from the signal to the return, or `NA` if the call ended by itself.
interrupted <- function(call, delay) {
  # R ignores the signal while it starts a command, so the command waits for a file.
  ready <- tempfile()
  on.exit(unlink(ready))
  wait <- paste("until [ -e", shQuote(ready), "]; do sleep 0.002; done; sleep", delay)
  system2("sh", c("-c", shQuote(paste(wait, "; kill -INT", Sys.getpid()))), wait = FALSE)
  file.create(ready)
  start <- Sys.time()
  has_ended <- FALSE
  tryCatch(
    {
      suppressMessages(suppressWarnings(call()))
      has_ended <- TRUE
      Sys.sleep(delay + 5)
    },
    interrupt = function(condition) NULL
  )
  if (has_ended) NA else as.double(Sys.time() - start, units = "secs") - delay
}

#' The seconds until a call says how long it will take
#' @param call Function without arguments.
#' @param limit Number of seconds after which it is stopped, and `Inf` is given.
#' @return A number, or `NA` if the call ended first.
time_to_estimate <- function(call, limit = 5) {
  old <- options(coppice.progress = TRUE)
  start <- Sys.time()
  setTimeLimit(elapsed = limit)
  on.exit({
    setTimeLimit()
    options(old)
  })
  tryCatch(
    suppressWarnings(c(list(call()), NA)[[2]]),
    coppice_message_cost = function(message) as.double(Sys.time() - start, units = "secs"),
    error = function(error) if (grepl("time limit", conditionMessage(error))) Inf else stop(error)
  )
}
