# The coefficients of a trend that the data, or some of their refits, do not bound. A factor level
# with no points sends its coefficient towards minus infinity, and the search stops where it tires.

#' The names of the coefficients that a fit's data do not bound
#' @param fit A `pp_fit`.
#' @noRd
unbounded_coefficients <- function(fit) {
  names <- names(trend_coefficients(fit))
  if (has_tested_trend(fit)) {
    names[is.na(rowSums(linear_functions(fit)))]
  } else if (length(names) > 0 && fit$method != "bayes") {
    names[is_unbounded(fit)]
  }
}

#' Whether each coefficient can change while the rate changes only where it is all but zero
#'
#' This goes by the fitted rate, not the counts, as a Hawkes model may take all the events of a
#' level for offspring.
#' @inheritParams unbounded_coefficients
#' @noRd
is_unbounded <- function(fit) {
  nodes <- spanning_rows(fit$estimator$trend$designs, fit$coefficients)
  rows <- nodes$covariates
  logs <- linear_predictor(nodes, fit$coefficients)
  rates <- exp(logs - max(logs))
  is_live <- nobs(fit) * rates / mean(rates) > 0.1
  if (all(is_live)) {
    return(logical(ncol(rows)))
  }
  basis <- backsolve(row_root(rows), diag(ncol(rows)))
  spectrum <- eigen(crossprod(rows[is_live, , drop = FALSE] %*% basis), symmetric = TRUE)
  free <- spectrum$vectors[, spectrum$values < 1e-11, drop = FALSE]
  rowSums((basis %*% free)^2) > 1e-10 * rowSums(basis^2)
}

#' Refits with `NA` for the unbounded coefficients, and the others' runaway values drawn in
#'
#' A level with few points has none in some simulations. Such a refit says only that it is extreme,
#' so it is put as far out as the farthest of the rest.
#' @param draws Matrix of refits, with the columns of `coef()`.
#' @inheritParams unbounded_coefficients
#' @noRd
without_runaways <- function(draws, fit) {
  draws[, unbounded_coefficients(fit)] <- NA
  estimate <- trend_coefficients(fit)
  for (name in names(estimate)[is_of_levels(fit)]) {
    errors <- draws[, name] - estimate[[name]]
    sizes <- sort(abs(errors))
    # Runaways lie beyond a wide gap, at a rate that is smaller by a factor of 1000 or more.
    is_gap <- sizes[-1] > pmax(2.5 * utils::head(sizes, -1), log(1000))
    last <- which(is_gap & seq_along(is_gap) >= max(length(sizes) / 3, 10))[1]
    if (!is.na(last)) {
      draws[, name] <- estimate[[name]] + sign(errors) * pmin(abs(errors), sizes[last])
    }
  }
  draws
}

#' Whether each of a trend's coefficients is a contrast of levels, or the intercept beside such
#' @inheritParams unbounded_coefficients
#' @noRd
is_of_levels <- function(fit) {
  if (is.null(fit$estimator$trend)) {
    return(logical())
  }
  columns <- asplit(spanning_rows(fit$estimator$trend$designs)$covariates, 2)
  counts <- vapply(columns, function(column) length(unique(column)), 0)
  counts <= 20 & any(counts %in% 2:20)
}

#' Whether each of a basis's variables is a factor or the like
#' @param basis `NULL`, or a list from `new_basis()`.
#' @noRd
is_discrete <- function(basis) {
  attr(basis[["terms"]], "dataClasses") %in% c("logical", "factor", "ordered", "character")
}

#' The levels of a trend's factors that have few points
#' @param input A `pp_fit`, or a list from `read_formula()`.
#' @param period `NULL`, or a list from `check_period()`.
#' @param least Number of points that is enough.
#' @return `NULL`, or a string that follows the word "where".
#' @noRd
scarce_levels <- function(input, period, least) {
  basis <- input[["basis"]]
  if (!any(is_discrete(basis)) || !basis$is_pointwise || !inherits(input$X, "ppp")) {
    return(NULL)
  }
  values <- covariate_values(input$data, event_places(input$X, period))
  values$marks <- values[["marks"]] %||% types_of(input$X)
  frame <- trend_frame(basis$terms, values)[is_discrete(basis)]
  scarce <- unlist(lapply(names(frame), function(name) {
    counts <- table(factor(frame[[name]], basis$levels[[name]] %||% c("FALSE", "TRUE")))
    levels <- names(counts)[counts < least]
    if (length(levels) > 0) paste0("`", name, "` is ", enumerate(levels, "\"", "or"))
  }))
  if (length(scarce) > 0) enumerate(scarce, "", "or where")
}

#' The warning of any levels of factors that have no point
#' @inheritParams unbounded_coefficients
#' @noRd
describe_empty_levels <- function(fit) {
  if (has_field(fit)) {
    return(describe_scarce_levels(fit))
  }
  empty <- scarce_levels(fit, fit$estimator$period, 1)
  if (!is.null(empty)) {
    result <- if (fit$method == "bayes") {
      "Only the prior keeps the fitted intensity there above zero."
    } else {
      "The fitted intensity there is zero, and the coefficients that say so have no interval."
    }
    return(paste0("No point lies where ", empty, ". ", result, " Merge that level with another."))
  }
  # A level may also be empty for one type, in some patterns, or of a Hawkes model's immigrants.
  is_hawkes <- is_self_exciting(fit$model)
  is_possible <- sum(is_discrete(fit$basis)) > 1 || any(point_counts(fit$X) == 0) || is_hawkes
  unbounded <- if (is_possible) unbounded_coefficients(fit)
  if (length(unbounded) > 0) {
    paste0(
      "Some level of the trend has no ", if (is_hawkes) "immigrants" else "points", ". The fitted ",
      "intensity there is zero, and there is no interval for ",
      enumerate(first_few(paste0("`", unbounded, "`")), "", "or"),
      ". Merge that level with another."
    )
  }
}
