#' @export
print.pp_agof <- function(x, ...) {
  cat("\n\t", x$method, "\n\n", sep = "")
  say("Model: ", x$data.name)
  for (test in x$tests %||% list(x)) {
    say(
      "Statistic: ", describe_summary(test$summary), ", ", describe_range(test$range),
      if (!is.null(x$tests)) paste0("; alone, p = ", rounded(test$p.value, 3))
    )
  }
  if (x$variant == "plugin") {
    say("Simulations: ", x$parameter[["nsim"]])
    print_unadjusted(x)
  } else {
    say(
      "Simulations: ", x$parameter[["nsim"]], ", and ", x$parameter[["nsimsub"]], " from each of ",
      counted(length(x$p.nested), "refit")
    )
    print_adjusted(x)
  }
  print_conclusion(x)
  invisible(x)
}

print_unadjusted <- function(x) {
  caveat <- if (!isTRUE(x[["is_exact"]])) " (it does not allow for the fitting)"
  say("p-value: ", rounded(x$p.value, 3), caveat)
}

print_adjusted <- function(x) {
  say(
    "Adjusted p-value: ", rounded(x$p.value, 3), " (plug-in p-value ", rounded(x$p.plugin, 3),
    if (length(x$p.nested) > 0) paste(", adjusted level", rounded(max(x$alpha.adjusted, 0), 3)), ")"
  )
}

#' Say how a test's patterns were recorded and drawn
#' @param test A test of a fit.
#' @noRd
print_test_remarks <- function(test) {
  print_resolution(test[["resolution"]])
  print_restored(test[["restored"]])
  print_incidents(test$incidents)
  print_misfits(test[["patterns"]])
}

#' End a test's printout with those remarks and its conclusion
#' @param test A `pp_agof` or a `pp_envelope`.
#' @noRd
print_conclusion <- function(test) {
  print_test_remarks(test)
  cat("\n")
  level <- paste0(" at the ", rounded(100 * test$alpha), "% level: ")
  if (test$reject) {
    say("The model is rejected", level, "the data differ from its simulations by more than chance.")
  } else if (length(test$p.nested) > 0 && test$p.plugin * (test$parameter[["nsim"]] + 1) < 1.5) {
    say(
      "The model is not rejected", level, "the data are more extreme than all its simulations, ",
      "but so are some simulations among those of their refits. Raise `nsim` to decide."
    )
  } else {
    say("The model is not rejected", level, "the data resemble its simulations in this statistic.")
  }
}

#' Plot or summarise an adjusted goodness-of-fit test
#'
#' These methods display a result of [agof_test()]. The left panel shows the data's curve among the
#' simulated curves; for a directional statistic, it shows the data's difference from their mean, in
#' standard deviations.
#'
#' The right panel shows the distribution of the *nested* p-values, which are the simulations' own
#' unadjusted (*plug-in*) p-values. They would follow the diagonal if the test needed no adjustment.
#' The model is rejected if the data's p-value is left of the adjusted level.
#'
#' @param x,object A test from [agof_test()].
#' @param ... Arguments that set the [style][plots], such as `col`, `main` or `xlim`.
#' @param which A numeric vector choosing panel 1, 2 or both.
#' @return `plot()` returns `x`, invisibly. `summary()` returns a data frame that gives the
#'   p-values, the levels and the decision, with a row for each statistic.
#' @inherit agof_test references
#' @examples
#' test <- agof_test(pp_fit(spatstat.data::redwood, "thomas"), "L", nsim = 39)
#' plot(test)
#' summary(test)
#' @export
plot.pp_agof <- function(x, ..., which = 1:2) {
  draw_panels(agof_panels(x, which), list(...))
  invisible(x)
}

#' @rdname plot.pp_agof
#' @export
summary.pp_agof <- function(object, ...) {
  check_arguments(...)
  fields <- c("p.value", "p.plugin", "alpha", "alpha.adjusted", "reject")
  row <- function(test, name) data.frame(statistic = name, unclass(test)[fields])
  if (is.null(object$tests)) {
    suffix <- if (!is.null(object$summary$lambda)) "inhom"
    return(row(object, paste0(object$summary$statistic, suffix)))
  }
  do.call(rbind, unname(Map(row, c(object$tests, list(object)), c(names(object$tests), "all"))))
}
