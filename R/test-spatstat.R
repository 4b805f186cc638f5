#' spatstat's envelopes for a fit
#'
#' Runs [spatstat.explore::envelope()] with simulations of a coppice fit, to give a band of
#' simulated curves. With `savefuns = TRUE`, the result can be passed to the GET package. spatstat's
#' `dclf.test()` and `mad.test()` work on a fit in the same way. [envelope_test()] and [agof_test()]
#' are much faster.
#'
#' `dg.test()`, `bits.test()` and their envelopes are refused, as they can refit only spatstat's own
#' fits. Use [agof_test()], which is the same test.
#'
#' @param Y A fit from [pp_fit()].
#' @param fun A summary function from spatstat, such as `Kest`.
#' @param nsim A whole number giving how many patterns to simulate.
#' @param ... Further arguments of spatstat's `envelope()` and of `fun`.
#' @param Yname A string giving the fit's name in printouts.
#' @return The result is an object of spatstat's class `envelope`.
#' @inherit envelope_test references
#' @examples
#' library(spatstat)
#' plot(envelope(pp_fit(redwood, "thomas"), Lest, nsim = 19, savefuns = TRUE, verbose = FALSE))
#' @export
envelope.pp_fit <- function(Y, fun = spatstat.explore::Kest, nsim = 99, ...,
                            Yname = NULL) { # nolint: object_name_linter. spatstat names it.
  nsim <- check_count(nsim, "nsim")
  refuse_two_stages()
  fixed <- list(...)[intersect(...names(), c("fix.n", "fix.marks", "simulate"))]
  check_unused(Filter(Negate(isFALSE), fixed), "on a fit, which is simulated as it is")
  # spatstat decides how many patterns it needs, so they are drawn a batch at a time.
  batch <- list()
  Y <- check_single(Y, "`envelope()`") # nolint: object_name_linter. spatstat names it.
  next_pattern <- function(X) {
    if (length(batch) == 0) {
      batch <<- unclass(simulate(Y, min(nsim, 200)))
    }
    on.exit(batch <<- batch[-1])
    batch[[1]]
  }
  envelope(
    Y$X, fun, nsim = nsim, ..., simulate = next_pattern,
    Yname = Yname %||% describe_fit(Y)
  )
}

#' Refuse spatstat's two-stage tests, which would test complete randomness in their second stage
#' @noRd
refuse_two_stages <- function() {
  names <- c("dg.test", "dg.envelope", "dg.progress", "dg.sigtrace", "bits.test", "bits.envelope")
  callers <- lapply(seq_len(sys.nframe()), sys.function)
  for (name in intersect(names, getNamespaceExports("spatstat.explore"))) {
    if (any(vapply(callers, identical, NA, getExportedValue("spatstat.explore", name)))) {
      abort(
        "spatstat's `", name, "()` cannot refit a fit of coppice's. Use `agof_test()`, or ",
        "`envelope_test(adjust = TRUE)`."
      )
    }
  }
}
