# A formula's model matrix at any places, with the knots, scales and levels that it first had.

#' The covariates and the coordinates at some places
#' @param covariates Named list of images, functions and constants.
#' @param places List of `x` and `y`, and perhaps the time `t`.
#' @param region_places The same, for the covariates that are windows or tessellations.
#' @noRd
covariate_values <- function(covariates, places, region_places = places) {
  places <- unclass(places)[intersect(c("x", "y", "t"), names(places))]
  values <- Map(covariates, names(covariates), f = function(covariate, name) {
    if (spatstat.geom::is.im(covariate)) {
      image_values(covariate, places)
    } else if (is.function(covariate)) {
      regions <- attr(covariate, "regions")
      sites <- if (is.null(regions)) places else region_places
      if (inherits(regions, "owin")) {
        covariate <- function(x, y) in_region(x, y, regions)
      }
      function_values(covariate, sites$x, sites$y, name)
    } else if (!is_setting(covariate)) {
      rep(covariate, length(places$x))
    } else {
      covariate
    }
  })
  c(values, places[setdiff(names(places), names(values))])
}

image_values <- function(image, places) {
  across <- (places$x - image$xrange[1]) / image$xstep
  up <- (places$y - image$yrange[1]) / image$ystep
  is_within <- function(steps, count) {
    abs(steps - floor(steps) - 0.5) < 0.499 & steps > 0 & steps < count
  }
  is_plain <- is_within(across, image$dim[2]) & is_within(up, image$dim[1])
  odd <- which(!is_plain | is.na(is_plain))
  values <- image$v[replace(floor(across) * image$dim[1] + floor(up) + 1, odd, 1)]
  if (length(odd) > 0) {
    # Between two pixels, the lenient search chooses the one that `ppm()` does.
    lookup <- function(...) spatstat.geom::lookup.im(image, places$x[odd], places$y[odd], TRUE, ...)
    values[odd] <- replace(lookup(strict = FALSE), is.na(lookup()), NA)
  }
  values
}

trend_frame <- function(terms, values) {
  # Only a data frame says how many rows an intercept has.
  values <- if (length(all.vars(terms)) == 0) list2DF(values[c("x", "y")]) else values
  stats::model.frame(terms, values, na.action = stats::na.pass)
}

#' A formula's basis, and its rows at some places
#' @param formula One-sided formula.
#' @param values,further Lists from `covariate_values()`. The second can only add levels to a
#'   factor, and is not evaluated without one.
#' @param kinds `NULL`, or a list from `variable_kinds()`.
#' @param spells `NULL`, or a numeric vector of all the times at which it is to be evaluated.
#' @param most `NULL`, or the most columns allowed.
#' @return A list of the `basis`, its `rows` and their `names`, and the variables that are
#'   `incomplete`. With times, it has no rows.
#' @noRd
new_basis <- function(formula, values, further = NULL, kinds = NULL, spells = NULL, most = NULL) {
  frame <- trend_frame(formula, values)
  if (nrow(frame) < length(values$x)) {
    stop("its covariates are all constant.")
  }
  basis <- list(terms = attr(frame, "terms"))
  if (length(spells) > 0) {
    basis$terms <- tabulated_in_time(basis$terms, values, spells)
    frame <- trend_frame(basis$terms, values)
  }
  basis$is_pointwise <- is_pointwise(basis$terms, values, frame)
  basis$levels <- used_levels(frame, if (basis$is_pointwise && !is.null(further)) {
    trend_frame(basis$terms, further)
  })
  frame <- with_levels(frame, basis$levels)
  first <- stats::model.matrix(basis$terms, frame[1, , drop = FALSE])
  if (ncol(first) > (most %||% Inf)) {
    stop("it has ", ncol(first), " coefficients, and the most is ", most, ".")
  }
  basis[c("contrasts", "assign")] <- list(attr(first, "contrasts"), attr(first, "assign"))
  basis$smooths <- column_smooths(frame, basis$assign)
  basis$in_time <- if (length(spells) > 0) columns_in_time(basis, kinds)
  is_incomplete <- function(column) anyNA(column) || is.numeric(column) && any(is.infinite(column))
  list(
    basis = basis, rows = if (length(spells) == 0) frame_rows(basis, frame),
    names = colnames(first),
    incomplete = names(Filter(is_incomplete, frame))
  )
}

#' Whether no term is another function at other places, as `z - mean(z)` and `cut(z, 3)` are
#' @param terms A `terms` object.
#' @param values List from `covariate_values()`.
#' @param frame Their model frame.
#' @noRd
is_pointwise <- function(terms, values, frame) {
  few <- unique(pmin(c(1:4, nrow(frame) %/% 3 + 1:4), nrow(frame)))
  again <- tryCatch(
    suppressWarnings(trend_frame(terms, lapply(values, function(column) {
      if (length(column) > 1) column[few] else column
    }))),
    error = function(error) NULL
  )
  plain <- function(frame) lapply(frame, function(column) as.vector(column))
  !is.null(again) && isTRUE(all.equal(plain(again), plain(frame[few, , drop = FALSE])))
}

#' The levels of each factor that occur
#' @param frame A model frame.
#' @param more `NULL` or another, which is not evaluated without a factor.
#' @noRd
used_levels <- function(frame, more) {
  factors <- names(Filter(function(column) is.factor(column) || is.character(column), frame))
  sapply(factors, simplify = FALSE, function(name) {
    column <- as.factor(frame[[name]])
    used <- c(levels(column)[tabulate(column, nlevels(column)) > 0], as.character(more[[name]]))
    levels <- intersect(union(levels(column), sort(used)), used)
    if (length(levels) < 2) {
      stop("`", name, "` has under two levels in the window.")
    }
    levels
  })
}

with_levels <- function(frame, levels) {
  for (name in names(levels)) {
    if (!identical(levels(frame[[name]]), levels[[name]])) {
      frame[[name]] <- factor(frame[[name]], levels[[name]])
    }
  }
  frame
}

#' The model matrix and, as its last column, the offset. An unknown level gives `NA`.
#' @param basis List from `new_basis()`.
#' @param values List from `covariate_values()`.
#' @param part String: "time" for the terms that depend on time alone, "space" for the others, or
#'   "whole".
#' @noRd
basis_rows <- function(basis, values, part = "whole") {
  frame_rows(basis, with_levels(trend_frame(basis$terms, values), basis$levels), part)
}

frame_rows <- function(basis, frame, part = "whole") {
  rows <- stats::model.matrix(basis$terms, frame, contrasts.arg = basis$contrasts)
  offsets <- attr(basis$terms, "offset")
  in_time <- basis[["in_time"]]
  if (!is.null(in_time)) {
    is_kept <- function(is_temporal) part == "whole" | is_temporal == (part == "time")
    rows[, !is_kept(in_time$columns)] <- 0
    # The coefficients in time alone come last.
    rows <- rows[, order(in_time$columns), drop = FALSE]
    offsets <- offsets[is_kept(in_time$variables[offsets])]
  }
  `rownames<-`(cbind(rows, offset = Reduce(`+`, frame[offsets], 0)), NULL)
}

trend_rows <- function(basis, covariates, ...) {
  basis_rows(basis, covariate_values(covariates, ...))
}

#' Such rows as Rust reads them
#' @param rows Matrix from `basis_rows()`.
#' @noRd
split_rows <- function(rows) {
  list(covariates = rows[, -ncol(rows), drop = FALSE], offset = unname(rows[, ncol(rows)]))
}
