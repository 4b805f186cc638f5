#' Methods for influence
#'
#' The hair-plot draws every event's hair, shaded by the percentile band of its measure, with the
#' median event's in black and the influential ones dashed and numbered. The disc-plot draws a disc
#' at each event, with a radius proportional to the size of its measure.
#'
#' @param x,X,object A result of [pp_influence()].
#' @param type String: `"hair"` or `"disc"`.
#' @param measure String: `"sauc_mean"`, `"sauc_max"`, `"local_mean"` or `"local_max"`.
#' @param ... For `plot()`, graphical parameters.
#' @param covariate An `im` to draw under the discs.
#' @param row.names,optional,fatal Not used.
#' @return
#' * `as.data.frame()`: a row for each event, with `x`, `y`, the four measures and, for each, a
#'   logical `<name>_outlier`.
#' * `as.ppp()`: the pattern, with those measures and flags as marks.
#' * `summary()`: the rows of the events that any measure flags, with their number as `event`.
#' @inherit pp_influence references
#' @examples
#' library(spatstat)
#' influence <- pp_influence(pp_fit(redwood, "thomas"), "parametric", angles = 24, radii = 20)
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
  measure <- check_choice(measure, "measure", influence_measures)
  restore <- start_panels()
  on.exit(graphics::par(restore))
  if (check_choice(type, "type", c("hair", "disc")) == "hair") {
    check_unused(list(covariate = covariate), "on a hair-plot")
    plot_hairs(x, measure, ...)
  } else {
    plot_discs(x, measure, covariate, ...)
  }
  invisible(x)
}

plot_hairs <- function(x, measure, ...) {
  kind <- if (endsWith(measure, "mean")) "mean" else "max"
  hairs <- t(x[[paste0("hair_", kind)]])
  count <- ncol(hairs)
  depth <- (rank(x$measures[[measure]], ties.method = "first") - 0.5) / count
  # Table 4.1 of the thesis: the central 25, 50, 75, 95 and 100 percent.
  widths <- c(25, 50, 75, 95, 100)
  band <- findInterval(200 * abs(depth - 0.5), widths, left.open = TRUE) + 1
  shades <- grDevices::hcl.colors(8, "Blues 3")[2:6]
  span <- range(hairs, finite = TRUE)
  defaults <- list(
    x = range(x$radii), y = span + c(0, 0.4 * diff(span)), main = paste("Hair-plot of", measure),
    xlab = with_unit("Length of move", x$X),
    ylab = paste(if (kind == "mean") "Mean" else "Largest", "discrepancy")
  )
  open_panel(defaults, ...)
  outermost_first <- order(-band)
  graphics::matlines(
    x$radii, hairs[, outermost_first], col = shades[band[outermost_first]], lty = 1
  )
  graphics::lines(x$radii, hairs[, which.min(abs(depth - 0.5))], col = colours[["data"]], lwd = 3)
  for (event in influential_events(x, measure)) {
    graphics::lines(x$radii, hairs[, event], col = colours[["alert"]], lty = 2, lwd = 1.5)
    peak <- which.max(abs(hairs[, event]))
    graphics::text(x$radii[peak], hairs[peak, event], event, pos = 3, offset = 0.2, cex = 0.8)
  }
  top_legend(
    c(paste0("Central ", widths[-5], "%"), "The rest", "Median", "Influential"),
    col = c(shades, colours[c("data", "alert")]), lty = c(rep(1, 6), 2), lwd = 2.5, columns = 3
  )
}

plot_discs <- function(x, measure, covariate, ...) {
  X <- x$X
  sides <- frame_sides(X$window)
  sizes <- abs(x$measures[[measure]])
  largest <- max(sizes, .Machine$double.xmin, na.rm = TRUE)
  radii <- replace(sizes / largest * 0.06 * max(sides), is.na(sizes), 0)
  map_panel(X, paste("Disc-plot of", measure), ..., margin = 0.06 * max(sides))
  shades <- grDevices::gray.colors(64, 0.98, 0.6)
  if (!is.null(covariate)) {
    if (!spatstat.geom::is.im(covariate) || !covariate$type %in% c("real", "integer")) {
      abort("`covariate` must be an image of numbers, not ", describe(covariate), ".")
    }
    covariate <- covariate[X$window, drop = FALSE]
    graphics::image(covariate$xcol, covariate$yrow, t(covariate$v), col = shades, add = TRUE)
  }
  plot(X$window, add = TRUE)
  flagged <- x$measures[[paste0(measure, "_outlier")]]
  edge <- ifelse(flagged, colours[["alert"]], colours[["model"]])
  fill <- ifelse(flagged, grDevices::adjustcolor(colours[["alert"]], 0.3), NA)
  graphics::symbols(X$x, X$y, circles = radii, inches = FALSE, fg = edge, bg = fill, add = TRUE)
  graphics::points(X$x, X$y, pch = ifelse(flagged, 17, 20), cex = ifelse(flagged, 0.9, 0.5))
  if (any(flagged)) {
    graphics::text(X$x[flagged], X$y[flagged], which(flagged), pos = 4, offset = 0.3, cex = 0.8)
  }
  labels <- c("Influential", paste("Largest disc:", rounded(largest, 2)))
  ends <- if (!is.null(covariate)) paste("Covariate", rounded(range(covariate), 3))
  top_legend(
    c(labels, ends), pch = c(17, 1, 22, 22), col = colours[c("alert", "model", "data", "data")],
    pt.bg = shades[c(1, 1, 1, 64)], pt.cex = 1.4
  )
}
