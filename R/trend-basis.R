# A formula's model matrix at any places, with the knots, scales and levels that it first had.

#' The covariates and the coordinates at some places
#' @param covariates Named list of images, functions and constants.
#' @param places List of `x` and `y`.
#' @param region_places The same, for the covariates that are windows or tessellations.
#' @noRd
covariate_values <- function(covariates, places, region_places = places) {
  places <- list(x = places$x, y = places$y)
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
    } else if (is.factor(covariate)) {
      rep(covariate, length(places$x))
    } else {
      covariate
    }
  })
  c(values, places[setdiff(names(places), names(values))])
}

image_values <- function(image, places) {
  # Between two pixels, the lenient search chooses the one that `ppm()` does.
  lookup <- function(...) spatstat.geom::lookup.im(image, places$x, places$y, TRUE, ...)
  replace(lookup(strict = FALSE), is.na(lookup()), NA)
}

trend_frame <- function(terms, values) {
  # Only a data frame says how many rows an intercept has.
  values <- if (length(all.vars(terms)) == 0) list2DF(values[c("x", "y")]) else values
  stats::model.frame(terms, values, na.action = stats::na.pass)
}

#' A formula's basis, and its rows at the pixels' centres
#' @param formula One-sided formula.
#' @param covariates Named list.
#' @param centres,further Lists of `x` and `y`. The second can only add levels to a factor.
#' @return A list of `basis`, `rows`, and the names of the variables that are `incomplete`.
#' @noRd
new_basis <- function(formula, covariates, centres, further = NULL) {
  values <- covariate_values(covariates, centres)
  frame <- trend_frame(formula, values)
  basis <- list(terms = attr(frame, "terms"))
  # A term such as `z - mean(z)` or `cut(z, 3)` would be another function at other places.
  few <- unique(pmin(c(1:4, nrow(frame) %/% 3 + 1:4), nrow(frame)))
  again <- tryCatch(
    suppressWarnings(trend_frame(basis$terms, lapply(values, function(column) {
      if (length(column) > 1) column[few] else column
    }))),
    error = function(error) NULL
  )
  plain <- function(frame) lapply(frame, function(column) as.vector(column))
  basis$is_pointwise <- !is.null(again) &&
    isTRUE(all.equal(plain(again), plain(frame[few, , drop = FALSE])))
  factors <- names(Filter(function(column) is.factor(column) || is.character(column), frame))
  more <- if (basis$is_pointwise && length(factors) > 0 && !is.null(further)) {
    trend_frame(basis$terms, covariate_values(covariates, further))
  }
  basis$levels <- sapply(factors, simplify = FALSE, function(name) {
    column <- as.factor(frame[[name]])
    # A trend by type sees one type at a time, and keeps the levels of all.
    is_used <- tabulate(column, nlevels(column)) > 0 | is.factor(covariates[[name]])
    used <- c(levels(column)[is_used], as.character(more[[name]]))
    levels <- intersect(union(levels(column), sort(used)), used)
    if (length(levels) < 2) {
      stop("`", name, "` has under two levels in the window.")
    }
    levels
  })
  frame <- with_levels(frame, basis$levels)
  matrix <- stats::model.matrix(basis$terms, frame)
  basis[c("contrasts", "assign")] <- list(attr(matrix, "contrasts"), attr(matrix, "assign"))
  basis$smooths <- column_smooths(frame, basis$assign)
  is_incomplete <- function(column) anyNA(column) || is.numeric(column) && any(is.infinite(column))
  list(
    basis = basis, rows = cbind(matrix, offset = stats::model.offset(frame) %||% 0),
    incomplete = names(Filter(is_incomplete, frame))
  )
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
#' @noRd
basis_rows <- function(basis, values) {
  frame <- with_levels(trend_frame(basis$terms, values), basis$levels)
  rows <- stats::model.matrix(basis$terms, frame, contrasts.arg = basis$contrasts)
  `rownames<-`(cbind(rows, offset = stats::model.offset(frame) %||% 0), NULL)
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

#' A fit's basis. An earlier version saved none.
#' @param fit A `pp_fit` with a trend.
#' @noRd
basis_of <- function(fit) {
  if (!is.null(fit[["basis"]])) {
    return(fit$basis)
  }
  trend <- fit$estimator$trend
  inside <- trend$areas > 0
  formula <- split_trend(fit$formula, fit$estimator$period, names(fit$data))$space
  found <- in_formula(new_basis(formula, fit$data, window_nodes(trend, fit$X)))
  gaps <- found$rows - cbind(trend$covariates, trend$offset)[inside, ]
  if (any(abs(gaps) > 1e-6 * (abs(found$rows) + 1e-6), na.rm = TRUE)) {
    abort("This fit's trend cannot be evaluated again. Refit it with `update()`.")
  }
  found$basis
}

#' The levels of a trend's factors that have few points
#' @param input A `pp_fit`, or a list from `read_formula()`.
#' @param least Number of points that is enough.
#' @return `NULL`, or a string that follows the word "where".
#' @noRd
scarce_levels <- function(input, least) {
  basis <- input[["basis"]]
  discrete <- c("logical", "factor", "ordered", "character")
  is_discrete <- attr(basis$terms, "dataClasses") %in% discrete
  if (!any(is_discrete) || !basis$is_pointwise) {
    return(NULL)
  }
  frame <- trend_frame(basis$terms, covariate_values(input$data, input$X))[is_discrete]
  scarce <- unlist(lapply(names(frame), function(name) {
    counts <- table(factor(frame[[name]], basis$levels[[name]] %||% c("FALSE", "TRUE")))
    levels <- names(counts)[counts < least]
    if (length(levels) > 0) paste0("`", name, "` is ", enumerate(levels, "\"", "or"))
  }))
  if (length(scarce) > 0) enumerate(scarce, "", "or where")
}

#' The warning of any levels of factors that have no point
#' @param fit A `pp_fit`.
#' @noRd
describe_empty_levels <- function(fit) {
  if (has_types(fit$model)) {
    return(describe_empty_types(fit))
  }
  empty <- scarce_levels(fit, 1)
  if (has_field(fit)) {
    describe_scarce_levels(fit)
  } else if (!is.null(empty)) {
    result <- if (fit$method == "bayes") {
      "Only the prior keeps the fitted intensity there above zero."
    } else {
      "The fitted intensity there is zero, and the coefficients that say so have no interval."
    }
    paste0("No point lies where ", empty, ". ", result, " Merge that level with another.")
  }
}

#' Name the first column of a trend that the earlier ones determine, if there is one
#' @param input List from `read_formula()`.
#' @noRd
check_aliasing <- function(input) {
  rows <- do.call(rbind, lapply(designs_of(input$trend), function(trend) {
    rbind(trend$covariates[trend$areas > 0, , drop = FALSE], trend[["parts"]]$covariates)
  }))
  decomposition <- qr(rows, tol = 1e-10)
  if (decomposition$rank < ncol(rows)) {
    abort(
      "The term `", colnames(rows)[decomposition$pivot[decomposition$rank + 1]], "` is determined ",
      "by the earlier ones, or is constant in the window. Drop it, or centre the coordinates."
    )
  }
}
