# `s(z)` in a formula: a natural cubic spline, penalised by its squared second derivative. It is
# written as a line, and columns whose coefficients are independent and normal (Wand and Ormerod
# 2008).

#' A formula in which `s` is the smooth, unless the user has a function of that name
#' @param formula `NULL`, or a one-sided formula.
#' @param is_allowed `TRUE` if the fit can penalise it.
#' @noRd
with_smooths <- function(formula, is_allowed) {
  calls_s <- function(term) {
    is.call(term) && (identical(term[[1]], quote(s)) || any(vapply(as.list(term), calls_s, NA)))
  }
  if (!calls_s(formula)) {
    return(formula)
  }
  home <- environment(formula) %||% globalenv()
  visible_s <- get0("s", home, "function")
  if (!is.null(visible_s) && !isNamespace(environment(visible_s))) {
    return(formula)
  }
  if (!is_allowed) {
    abort(
      "`s()` is for a log-Gaussian model with `method = \"bayes\"`. Other fits can use a spline ",
      "with no penalty, such as `splines::ns(z, 4)`."
    )
  }
  home <- structure(list2env(list(s = smooth_columns), parent = home), is_copy = TRUE)
  `environment<-`(formula, home)
}

#' The columns of `s(z)`
#' @param z Numeric vector.
#' @param k Number of columns.
#' @param spline `NULL`, or the list from `new_spline()` that the first values gave.
#' @noRd
smooth_columns <- function(z, k = 8, spline = NULL) {
  if (!is.numeric(z) || !is.null(dim(z)) || length(k) != 1 || !k %in% 3:30) {
    stop("`s()` takes one numeric covariate, and a number of columns `k` from 3 to 30.")
  }
  z <- replace(z, !is.finite(z), NA)
  spline <- spline %||% new_spline(z[!is.na(z)], k)
  share <- (z - spline$range[1]) / diff(spline$range)
  columns <- cbind(z, spline_rows(share, spline$knots) %*% spline$weights)
  colnames(columns) <- c("", paste0(".", seq_len(ncol(columns) - 1)))
  structure(columns, spline = spline, class = c("pp_smooth", "matrix"))
}

spline_rows <- function(share, knots) {
  rows <- matrix(NA_real_, length(share), length(knots) + 1)
  if (!all(is.na(share))) {
    rows <- splines::ns(share, knots = knots, Boundary.knots = 0:1)
  }
  cbind(1, share, rows)
}

#' The knots of a smooth, and the weights that give its penalised columns
#'
#' Those have no linear part in the window, and together have unit variance there.
#' @inheritParams smooth_columns
#' @noRd
new_spline <- function(z, k) {
  distinct <- unique(z)
  if (length(distinct) == 0) {
    stop("The covariate of `s()` has no values in the window. Check its coordinates and units.")
  }
  if (length(distinct) <= k) {
    stop("`s()` needs over ", k, " distinct values. Lower `k`, or use a factor.")
  }
  ends <- range(z)
  knots <- (stats::quantile(distinct, seq_len(k - 1) / k, names = FALSE) - ends[1]) / diff(ends)
  # The second derivative is linear between knots, so the two-point Gauss rule is exact.
  widths <- rep(diff(c(0, knots, 1)), each = 2)
  nodes <- rep(c(0, knots), each = 2) + widths * (0.5 + c(-0.5, 0.5) / sqrt(3))
  at <- function(shift) spline_rows(nodes + shift * widths, knots)[, -(1:2)]
  bends <- (at(-0.2) - 2 * at(0) + at(0.2)) / (0.2 * widths)^2 * sqrt(widths / 2)
  penalty <- svd(bends)
  weights <- rbind(0, 0, penalty$v[, -k] %*% diag(1 / penalty$d[-k]))
  rows <- spline_rows((z - ends[1]) / diff(ends), knots)
  weights[1:2, ] <- -qr.coef(qr(rows[, 1:2]), rows %*% weights)
  list(range = ends, knots = knots, weights = weights / sqrt(sum((rows %*% weights)^2) / length(z)))
}

#' @importFrom stats makepredictcall
#' @export
makepredictcall.pp_smooth <- function(var, call) {
  if (identical(call[[1]], quote(s))) {
    call$spline <- attr(var, "spline")
  }
  call
}

#' The smooth that penalises each column of a model matrix
#' @param frame A model frame.
#' @param assign Integer vector: each column's term.
#' @return `NULL` if there is none, or else a factor that is `NA` for the other columns.
#' @noRd
column_smooths <- function(frame, assign) {
  smooths <- names(Filter(function(column) inherits(column, "pp_smooth"), frame))
  if (length(smooths) == 0) {
    return(NULL)
  }
  terms <- attr(frame, "terms")
  is_shared <- attr(terms, "factors")[smooths, attr(terms, "order") > 1]
  if (any(is_shared > 0) || !all(startsWith(smooths, "s("))) {
    stop("A smooth must be a term of its own, in no interaction or function.")
  }
  labels <- c(NA, attr(terms, "term.labels"))[assign + 1]
  droplevels(factor(replace(labels, !duplicated(assign), NA), smooths))
}

#' Whether each of a fit's coefficients belongs to a smooth's curved part, and means nothing alone
#' @param names Character vector.
#' @param fit A `pp_fit`.
#' @noRd
is_smooth_coefficient <- function(names, fit) has_field(fit) & grepl("^s[(].*[)][.][0-9]+$", names)
