# A figure is a list of panels, and a panel a list of layers. Neither draws anything:
# `R/plot-draw.R` draws them with base graphics, and `R/plot-ggplot.R` with ggplot2.

# From Okabe and Ito's palette for colour-blind readers. Lines also differ in type.
colours <- c(
  data = "#000000", model = "#0072B2", alert = "#D55E00", reference = "#666666", band = "#CCCCCC"
)

#' Colours and types that keep several lines apart
#' @param count Number of lines.
#' @noRd
line_styles <- function(count) {
  palette <- unname(c(colours[c("model", "alert")], "#009E73", "#CC79A7", "#E69F00", "#56B4E9"))
  list(col = rep_len(palette, count), lty = rep_len(c(2, 4, 5, 6, 1), count))
}

#' Shades from dark blue to pale yellow, which keep their order in grey
#' @param count Number.
#' @noRd
signed_shades <- function(count) {
  stops <- c("#1B3A75", "#4F7DB3", "#A5B1BD", "#CFC5B4", "#F5D88A", "#FFF7B0")
  grDevices::colorRampPalette(stops)(count)
}

#' A panel
#' @param layers List of layers, in the order of the legend. Lines that come first are on top.
#' @param x,y Numeric vectors that the panel must hold.
#' @param main,xlab,ylab Strings.
#' @param ... Any of `is_map` for equal scales, `is_log` for the vertical axis, `has_legend`,
#'   `short_name` for a shared legend, and `xticks` and `yticks`, which label the whole numbers
#'   from 1.
#' @noRd
new_panel <- function(layers, x, y, main, xlab, ylab, ...) {
  panel <- list(
    layers = unname(layers[lengths(layers) > 0]), xlim = range(x, finite = TRUE),
    ylim = range(y, finite = TRUE), main = main, xlab = xlab, ylab = ylab, is_map = FALSE,
    is_log = FALSE, has_legend = TRUE
  )
  utils::modifyList(panel, list(...))
}

#' A panel of curves over distance
#' @param X A spatstat object that gives the units.
#' @inheritParams new_panel
#' @noRd
curve_panel <- function(layers, x, y, main, ylab, X, ...) {
  new_panel(layers, x, y, main, with_unit("Distance r", X), ylab, ...)
}

#' A panel for a picture centred on the origin
#' @param reach Number: the largest coordinate.
#' @param label String that starts the axes' labels.
#' @inheritParams curve_panel
#' @noRd
plane_panel <- function(layers, reach, main, label, X) {
  labels <- c(with_unit(paste(label, "x"), X), with_unit(paste(label, "y"), X))
  new_panel(layers, reach * c(-1, 1), reach * c(-1, 1), main, labels[1], labels[2], is_map = TRUE)
}

#' A map with the outline of a pattern's window
#' @param X A `ppp`.
#' @param margin Number: the room to leave all round.
#' @inheritParams new_panel
#' @noRd
map_panel <- function(layers, X, main, margin = 0) {
  rings <- spatstat.geom::as.polygonal(X$window)$bdry
  closed <-
    function(axis) unlist(lapply(rings, function(ring) c(ring[[axis]], ring[[axis]][1], NA)))
  outline <- line_layer(closed("x"), closed("y"), lwd = 1, takes = c("lty", "lwd"))
  new_panel(
    c(list(outline), layers), X$window$xrange + c(-margin, margin),
    X$window$yrange + c(-margin, margin), main, with_unit("x", X), with_unit("y", X),
    is_map = TRUE
  )
}

#' A layer of lines
#' @param x Numeric vector. `NA` breaks a line.
#' @param y Numeric vector, or a matrix with a column for each line.
#' @param key `NULL`, or its label in the legend.
#' @param col,lty,lwd Its style.
#' @param takes Character vector: the styles that a user's unnamed values change.
#' @noRd
line_layer <- function(x, y, key = NULL, col = colours[["data"]], lty = 1, lwd = 2,
                       takes = c("col", "lty", "lwd")) {
  if (is.matrix(y)) {
    x <- rep(c(x, NA), ncol(y))
    y <- c(rbind(y, rep(NA, ncol(y))))
  }
  list(kind = "line", x = x, y = y, key = key, col = col, lty = lty, lwd = lwd, takes = takes)
}

#' A layer of straight lines
#' @param x0,y0,x1,y1 Numeric vectors: their ends.
#' @param ... More arguments of `line_layer()`.
#' @noRd
segment_layer <- function(x0, y0, x1, y1, ...) {
  ends <- rbind(x0, y0, x1, y1, deparse.level = 0)[, seq_len(length(x0)), drop = FALSE]
  gaps <- rep(NA, ncol(ends))
  line_layer(c(rbind(ends[1, ], ends[3, ], gaps)), c(rbind(ends[2, ], ends[4, ], gaps)), ...)
}

zero_layer <- function(x) {
  line_layer(range(x), c(0, 0), NULL, colours[["reference"]], 3, 1, takes = NULL)
}

#' A layer of points
#' @inheritParams line_layer
#' @param col Character vector: one colour, or one for each point.
#' @param pch,cex Their style.
#' @noRd
point_layer <- function(x, y, key = NULL, col = colours[["data"]], pch = 16, cex = 0.7,
                        takes = c("col", "pch", "cex")) {
  list(kind = "point", x = x, y = y, key = key, col = col, pch = pch, cex = cex, takes = takes)
}

#' A layer of filled polygons, with `NA` between them
#' @inheritParams line_layer
#' @noRd
area_layer <- function(x, y, key = NULL) {
  list(kind = "area", x = x, y = y, key = key, col = colours[["band"]])
}

band_layer <- function(x, lower, upper, key) {
  known <- which(!is.na(lower + upper))
  area_layer(x[c(known, rev(known))], c(lower[known], rev(upper[known])), key)
}

#' A layer of pixels in classes
#' @param x,y Numeric vectors: the pixels' centres.
#' @param classes Matrix of whole numbers, with a row for each `x`.
#' @param key,col Character vectors, with an element for each class.
#' @noRd
pixel_layer <- function(x, y, classes, key, col) {
  list(kind = "pixel", x = x, y = y, classes = classes, key = key, col = col, takes = "col")
}

#' The same for an image
#' @param image An `im`.
#' @param breaks Numeric vector. The first and the last class are open.
#' @param col Character vector, one shorter.
#' @noRd
image_layer <- function(image, breaks, col) {
  ends <- rounded(breaks, Find(function(n) !anyDuplicated(signif(breaks, n)), 2:6) %||% 6)
  key <- paste(ends[-length(ends)], "to", ends[-1])
  last <- length(key)
  if (last > 1) {
    key[c(1, last)] <- paste(c("under", "over"), ends[c(2, last)])
  }
  classes <- findInterval(t(image$v), breaks[-c(1, last + 1)], left.open = TRUE) + 1
  pixel_layer(image$xcol, image$yrow, matrix(classes, length(image$xcol)), key, col)
}

#' A layer of labels
#' @inheritParams line_layer
#' @param labels Vector.
#' @param adj Two numbers, as in `text()`.
#' @param font,cex Their style.
#' @param width Number: the most that a label may take of the x axis.
#' @noRd
text_layer <- function(x, y, labels, adj = c(0.5, 0.5), col = "black", font = 1, cex = 0.8,
                       width = Inf) {
  if (length(x) > 0) {
    c(list(kind = "text"), mget(names(formals())))
  }
}

#' A panel's layers from the bottom up
#' @param panel List from `new_panel()`.
#' @noRd
stacked_layers <- function(panel) {
  kinds <- vapply(
    panel$layers, function(layer) if (isTRUE(layer$is_under)) "under" else layer$kind, ""
  )
  stack <- c("pixel", "area", "under", "line", "point", "text")
  panel$layers[order(match(kinds, stack), -seq_along(kinds))]
}

#' A data frame with a row for each entry of a panel's legend
#' @inheritParams stacked_layers
#' @noRd
legend_entries <- function(panel) {
  entries <- lapply(Filter(function(layer) length(layer$key) > 0, panel$layers), function(layer) {
    data.frame(
      key = layer$key, is_filled = layer$kind %in% c("pixel", "area"),
      col = if (length(layer$col) == length(layer$key)) layer$col else colours[["data"]],
      lty = line_type(layer$lty %||% 0), lwd = layer$lwd %||% 1, pch = layer$pch %||% NA
    )
  })
  entries <- do.call(rbind, entries)
  entries[!duplicated(entries$key), ]
}

line_types <- c("blank", "solid", "dashed", "dotted", "dotdash", "longdash", "twodash")

line_type <- function(lty) {
  if (is.numeric(lty)) line_types[ifelse(lty == 0, 1, (lty - 1) %% 6 + 2)] else lty
}

#' The label of a curve's vertical axis
#' @param settings List from `summary_settings()`.
#' @noRd
display_label <- function(settings) {
  statistic <- settings$statistic
  if (statistic == "Kst") {
    return(paste("L(r) - r within a time of", rounded(settings$duration, 3)))
  }
  label <- if (statistic %in% c("K", "L")) "L(r) - r" else paste0(
    statistic_symbol(statistic), "(r)"
  )
  label <- if (is.null(settings$lambda)) label else paste("Inhomogeneous", label)
  label <- if (is_relative(settings)) "Observed / expected pairs" else label
  if (length(settings[["pairs"]]$from) == 1) {
    label <- paste0(label, ", ", describe_pairs(settings$pairs))
  }
  label
}
