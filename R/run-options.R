default_limits <- c(max_points = 2e7, max_simulations = 1e7, max_determinantal = 5000)

#' The current value of a limit
#' @param name String: a name of `default_limits`.
#' @noRd
limit <- function(name) {
  option <- paste0("coppice.", name)
  value <- getOption(option, default_limits[[name]])
  if (identical(value, Inf)) value else check_positive(value, paste0("options(", option, ")"))
}

#' Refuse a request before anything is allocated for it
#' @param amount Number.
#' @param name String: a name of `default_limits`.
#' @param what String: the plural noun that `amount` counts.
#' @noRd
check_limit <- function(amount, name, what) {
  if (amount > limit(name)) {
    abort(
      "This needs ", format(amount, digits = 3), " ", what, ", over the limit of ",
      format(limit(name)), ". Ask for less, or raise `options(coppice.", name, " = )`.",
      cause = "limit"
    )
  }
}

thread_count <- function() {
  threads <- getOption("coppice.threads")
  if (!is.null(threads)) {
    return(check_count(threads, "options(coppice.threads)"))
  }
  checking <- any(nzchar(Sys.getenv(c("_R_CHECK_PACKAGE_NAME_", "_R_CHECK_LIMIT_CORES_"))))
  if (checking) min(2, core_count()) else core_count()
}

#' The cores that this process may use. Asking takes as long as a small job, so it is done once.
#' @noRd
core_count <- function() {
  process <- Sys.getpid()
  if (!identical(core$process, process)) {
    core$process <- process
    core$cores <- rust_cores()
  }
  core$cores
}

#' Evaluate code under some options
#' @param options Named list.
#' @param code An expression.
#' @noRd
with_options <- function(options, code) {
  old <- options(options)
  on.exit(options(old))
  code
}
