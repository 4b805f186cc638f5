#' Methods for influence
#'
#' These methods plot and tabulate the influence of each event (point). An event's hair is the curve
#' of its effect against how far it is moved. The hair-plot draws every hair, shaded by the
#' percentile band of its measure. The median event's hair is black, and influential events' hairs
#' are dashed and numbered. The disc-plot draws a disc at each event, with a radius proportional to
#' the size of its measure. A label such as "12 +3" marks event 12 and three less influential events
#' near it.
#'
#' @param x,X,object A result of [pp_influence()].
#' @param type A string, `"hair"` or `"disc"`.
#' @param measure A string naming the measure: `"sauc_mean"`, `"sauc_max"`, `"local_mean"` or
#'   `"local_max"`.
#' @param ... For `plot()`, the [style][plots].
#' @param covariate An image (`im`), or a terra or stars raster, to draw under the discs.
#' @param row.names,optional,fatal Not used.
#' @return
#' * `as.data.frame()` returns a row for each event, with `x`, `y`, the four measures and, for each
#'   measure, a logical flag `<name>_outlier`.
#' * `as.ppp()` returns the pattern, with the measures and flags as marks.
#' * `summary()` returns the rows of the events that any measure flags, with their number as
#'   `event`.
#' @inherit pp_influence references
#' @examples
#' library(spatstat)
#' fit <- pp_fit(redwood, "thomas")
#' influence <- pp_influence(fit, "parametric", angles = 24, radii = 20, threshold = "boxplot")
#' summary(influence)
#' plot(influence, "disc", covariate = density(redwood))
#' @name pp_influence-methods
NULL

influence_measures <- c("sauc_mean", "sauc_max", "local_mean", "local_max")

#' @rdname pp_influence-methods
#' @export
as.data.frame.pp_influence <- function(x, row.names = NULL, optional = FALSE, ...) { # nolint
  x$measures
}

#' @rdname pp_influence-methods
#' @export
as.ppp.pp_influence <- function(X, ..., fatal = TRUE) { # nolint: object_name_linter.
  if (!inherits(X$X, "ppp")) {
    abort("These events are in several patterns. Use `as.data.frame()`.")
  }
  spatstat.geom::setmarks(X$X, X$measures[-(1:2)])
}

#' @rdname pp_influence-methods
#' @export
summary.pp_influence <- function(object, ...) {
  check_arguments(...)
  flagged <- which(rowSums(object$measures[paste0(influence_measures, "_outlier")]) > 0)
  data.frame(event = flagged, object$measures[flagged, ], row.names = NULL)
}

#' The events that a measure flags, the most extreme first
#' @param x A `pp_influence`.
#' @param measure String.
#' @noRd
influential_events <- function(x, measure) {
  flagged <- which(x$measures[[paste0(measure, "_outlier")]])
  flagged[order(-abs(x$measures[[measure]][flagged]))]
}

#' @export
print.pp_influence <- function(x, ...) {
  say("Influence of events: ", x$name)
  say(
    "Discrepancy: ", x$discrepancy,
    if (!is.null(x$summary)) paste(", on", describe_summary(x$summary))
  )
  say(
    "Moves: ", counted(x$angles, "direction"), " and ", length(x$radii), " lengths up to ",
    rounded(max(x$radii), 3)
  )
  rule <- x[["rule"]]
  if (!is.null(rule)) {
    say(
      "False alarms: in ", rounded(100 * rejecting_ranks(rule$alpha, rule$nsim) / (rule$nsim + 1)),
      "% of patterns, judged by ", counted(rule$nsim, "simulation"), " of ",
      if (identical(rule$model, x$name)) "the fit" else paste("this model:", rule$model)
    )
  }
  say("Influential events, by the ", x$threshold, " rule and the most extreme first:")
  for (measure in influence_measures) {
    events <- influential_events(x, measure)
    listed <- if (length(events) > 0) toString(utils::head(events, 10)) else "none"
    rest <- if (length(events) > 10) paste(" and", length(events) - 10, "more")
    cat("  ", format(measure, width = 12), listed, rest, "\n", sep = "")
  }
  invisible(x)
}

#' @rdname pp_influence-methods
#' @export
plot.pp_influence <- function(x, type = "hair", measure = "sauc_mean", ..., covariate = NULL) {
  draw_panels(influence_panels(x, type, measure, covariate), list(...))
  invisible(x)
}
