# The default calls that take longest, on two threads. If COPPICE_EARLIER names a library with
# coppice 0.3.0, each call is also timed there for up to 100 seconds. An argument keeps the calls
# whose names match it.
source("inst/bench/helpers.R")
source("inst/bench/public-data.R")
options(coppice.threads = 2)

testing <- function(X, model) {
  function() {
    fit <- pp_fit(X, model)
    function() agof_test(fit)
  }
}
permuting <- function(count, window) {
  function() {
    X <- runifpoint(count, window) %mark% runif(count)
    function() space_time_test(X, c(0, 1))
  }
}
clustered <- function(input, method) {
  function() {
    fit <- pp_fit(input()$formula, "thomas", data = input()$data)
    function() method(fit)
  }
}
tumour <- function() cells_of(subset(public_table("keren-tnbc"), patient == 4))
by_type <- pp_gibbs(interaction_strauss(by_type = TRUE))

# Each prepares a call, and gives it as a function.
waits <- list(
  `pines, Strauss: agof_test()` = testing(swedishpines, "strauss"),
  `pines, Geyer: agof_test()` = testing(swedishpines, "geyer"),
  `pines, Diggle-Gratton: agof_test()` = testing(swedishpines, "diggle_gratton"),
  `pines, area interaction: agof_test()` = testing(swedishpines, "area_interaction"),
  `oaks, skew t: agof_test()` = testing(oaks, "skew_t"),
  `2000 events: space_time_test()` = permuting(2000, square(1)),
  `1000 events in a square: space_time_test()` = permuting(1000, square(1)),
  `1000 events in a 12-gon: space_time_test()` = permuting(1000, disc(0.57, npoly = 12)),
  `spleen: association_test() of labels` = function() {
    X <- cells_of(public_table("spleen-codex"))
    function() association_test(X, "labels")
  },
  `tumour, Strauss by type: pp_fit()` = function() {
    X <- tumour()
    function() pp_fit(X, by_type)
  },
  `the same with r = 20: simulate()` = function() {
    fit <- pp_fit(tumour(), pp_gibbs(interaction_strauss(r = 20, by_type = TRUE)))
    function() simulate(fit)
  },
  `spicebushes, Thomas: drop1()` = clustered(spicebush_input, drop1),
  `flora, Thomas: summary()` = clustered(flora_input, summary)
)

#' The seconds and the extra megabytes of one call
#' @param name String: one of `waits`.
#' @param limit Number of seconds after which it is stopped.
measured <- function(name, limit = Inf) {
  set.seed(1)
  call <- suppressMessages(suppressWarnings(waits[[name]]()))
  limited <- function() {
    setTimeLimit(elapsed = limit)
    on.exit(setTimeLimit())
    tryCatch(suppressMessages(suppressWarnings(call())), error = function(error) {
      if (!grepl("time limit", conditionMessage(error))) stop(error)
    })
  }
  time <- NULL
  memory <- extra_memory(function() time <<- seconds(limited, 1)) # nolint: object_usage_linter.
  c(time, memory)
}

wanted <- commandArgs(trailingOnly = TRUE)
if (identical(wanted[2], "bare")) {
  cat(measured(wanted[1], 100)[1])
  quit()
}
earlier <- Sys.getenv("COPPICE_EARLIER")
print_header("default call", "seconds", "peak memory (MB)", "0.3.0 (s)", "times as fast")
for (name in grep(c(wanted, "")[1], names(waits), value = TRUE)) {
  now <- measured(name)
  before <- if (nzchar(earlier)) {
    arguments <- c("inst/bench/waits.R", shQuote(name), "bare")
    rscript <- file.path(R.home("bin"), "Rscript")
    libraries <- paste0("R_LIBS=", shQuote(earlier))
    as.numeric(system2(rscript, arguments, stdout = TRUE, env = libraries))
  }
  ratios <- paste0(if (isTRUE(before >= 100)) "over ", signif(before / c(1, now[1]), 3))
  print_row(name, now[1], round(now[2]), if (is.null(before)) c("", "") else ratios)
}
