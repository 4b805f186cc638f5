#' The panels of a result of `pp_influence()`
#' @inheritParams plot.pp_influence
#' @noRd
influence_panels <- function(x, type, measure, covariate) {
  measure <- check_choice(measure, "measure", influence_measures)
  if (check_choice(type, "type", c("hair", "disc")) == "disc") {
    # Of several patterns, the four with the most influential events are shown.
    owners <- rep(seq_along(patterns_of(x$X)), point_counts(x$X))
    shown <- utils::head(unique(owners[order(-abs(x$measures[[measure]]))]), 4)
    return(lapply(shown, function(k) disc_panel(x, measure, covariate, k, which(owners == k))))
  }
  check_unused(list(covariate = covariate), "on a hair-plot")
  list(hair_panel(x, measure))
}

hair_panel <- function(x, measure) {
  kind <- if (endsWith(measure, "mean")) "mean" else "max"
  hairs <- t(x[[paste0("hair_", kind)]])
  depth <- (rank(x$measures[[measure]], ties.method = "first") - 0.5) / ncol(hairs)
  # Table 4.1 of the thesis: the central 25, 50, 75, 95 and 100 percent.
  widths <- c(25, 50, 75, 95, 100)
  band <- findInterval(200 * abs(depth - 0.5), widths, left.open = TRUE) + 1
  labels <- c(paste0("Central ", widths[-5], "%"), "The rest")
  shades <- grDevices::hcl.colors(8, "Blues 3")[2:6]
  bands <- Map(1:5, labels, shades, f = function(k, label, shade) {
    line_layer(x$radii, hairs[, band == k, drop = FALSE], label, shade, lwd = 1, takes = NULL)
  })
  events <- influential_events(x, measure)
  peaks <- vapply(events, function(event) which.max(abs(hairs[, event])), 0)
  layers <- list(
    line_layer(x$radii, hairs[, which.min(abs(depth - 0.5))], "Median", lwd = 3),
    line_layer(x$radii, hairs[, events, drop = FALSE], "Influential", colours[["alert"]], 2, 1.5),
    event_labels(
      x$radii[peaks], hairs[cbind(peaks, events)], events,
      c(diff(range(x$radii)), diff(range(hairs, finite = TRUE))), c(1, -0.2)
    )
  )
  new_panel(
    c(layers, bands), x$radii, hairs, paste("Hair-plot of", measure),
    with_unit("Length of move", x$X),
    paste(if (kind == "mean") "Mean" else "Largest", "discrepancy")
  )
}

disc_panel <- function(x, measure, covariate, index, rows) {
  X <- patterns_of(x$X)[[index]]
  side <- max(frame_sides(X$window))
  reach <- 0.06 * side
  events <- intersect(influential_events(x, measure), rows)
  sizes <- abs(x$measures[[measure]])
  largest <- max(sizes, .Machine$double.xmin, na.rm = TRUE)
  radii <- replace(sizes / largest * reach, is.na(sizes), 0)[rows]
  turn <- c(exp(2i * pi * 0:40 / 40), NA)
  circles <- function(is_chosen, ...) {
    centres <- complex(real = X$x, imaginary = X$y)[is_chosen]
    rims <- c(outer(turn, radii[is_chosen])) + rep(centres, each = length(turn))
    line_layer(Re(rims), replace(Im(rims), is.na(rims), NA), ...)
  }
  flagged <- x$measures[[paste0(measure, "_outlier")]][rows] %in% TRUE
  layers <- list(
    circles(flagged, "Influential", colours[["alert"]], lwd = 2.5, takes = c("col", "lwd")),
    circles(!flagged, "Other events", colours[["model"]], lwd = 1, takes = c("col", "lwd")),
    point_layer(X$x, X$y, cex = 0.35, takes = c("pch", "cex")),
    event_labels(x$measures$x[events], x$measures$y[events], events, c(side, side), c(0.5, -0.6)),
    if (!is.null(covariate)) covariate_layer(covariate, X)
  )
  title <- c(paste("Disc-plot of", measure), names(patterns_of(x$X))[index])
  map_panel(layers, X, paste(title, collapse = " in "), reach)
}

#' The numbers of some events. One that would overlap an earlier one is counted there, as "+1".
#' @param x,y Numeric vectors: the places.
#' @param events Whole numbers, the most influential first.
#' @param spans Two numbers: the panel's width and height in the data's units.
#' @param adj As in [graphics::text()].
#' @noRd
event_labels <- function(x, y, events, spans, adj) {
  # A label takes about these shares of a small panel.
  sizes <- spans * c(0.22, 0.09)
  hosts <- integer()
  for (event in seq_along(events)) {
    shown <- unique(hosts)
    overlaps <- abs(x[shown] - x[event]) <= sizes[1] & abs(y[shown] - y[event]) <= sizes[2]
    hosts[event] <- c(shown[which(overlaps)], event)[1]
  }
  shown <- unique(hosts)
  more <- tabulate(hosts)[shown] - 1
  labels <- paste0(events[shown], ifelse(more > 0, paste0(" +", more), ""))
  # White copies round each label keep it legible over lines.
  shifts <- rep(c(0.006 * exp(2i * pi * 1:8 / 8), 0), each = length(shown))
  text_layer(
    x[shown] + spans[1] * Re(shifts), y[shown] + spans[2] * Im(shifts), rep(labels, 9), adj,
    ifelse(shifts == 0, "black", "white")
  )
}

covariate_layer <- function(covariate, X) {
  covariate <- in_frame_of(plain_covariate(covariate, "covariate"), X, "`covariate`")
  if (!spatstat.geom::is.im(covariate) || !covariate$type %in% c("real", "integer")) {
    abort("`covariate` must be an image of numbers, not ", describe(covariate), ".")
  }
  covariate <- covariate[X$window, drop = FALSE]
  breaks <- pretty(range(covariate), 4, min.n = 2)
  layer <- image_layer(covariate, breaks, grDevices::gray.colors(length(breaks) - 1, 0.98, 0.65))
  utils::modifyList(layer, list(takes = NULL, key = paste("Covariate", layer$key)))
}
