# The text of a trend's formula.

#' The unchecked `pattern` of a formula, and its right side as a `formula` unless that is 1
#' @inheritParams read_formula
#' @noRd
formula_parts <- function(X, data) {
  if (missing(X) || !inherits(X, "formula")) {
    # The groups of several patterns may be a column of `data`.
    check_unused(list(data = if (missing(X) || !is_several(X)) data), "without a formula")
    return(list(pattern = if (!missing(X)) X))
  }
  if (length(X) != 3) {
    abort("The formula needs a pattern on its left, as in `trees ~ slope`.")
  }
  formula <- X[-2]
  trend <- expand_terms(formula[[2]], setdiff(names(data), if (is.name(X[[2]])) all.vars(X[[2]])))
  formula[[2]] <- write_settings(trend, environment(X) %||% globalenv(), names(data))
  list(
    pattern = in_formula(eval(X[[2]], unclass(data), environment(X))),
    formula = if (!identical(formula[[2]], 1)) with_current_variables(formula)
  )
}

#' Evaluate part of a formula, and class any error
#' @param code An expression.
#' @noRd
in_formula <- function(code) {
  tryCatch(code, error = function(e) abort("The formula failed: ", conditionMessage(e)))
}

#' Spell out `.` and `polynom()`, as `ppm()` does
#' @param term The right side of a formula, or part of it.
#' @param names Character vector: what `.` stands for.
#' @noRd
expand_terms <- function(term, names) {
  add <- function(terms) call("(", Reduce(function(a, b) call("+", a, b), terms))
  if (identical(term, quote(.)) && length(names) > 0) {
    return(add(lapply(names, as.name)))
  }
  if (!is.call(term)) {
    return(term)
  }
  parts <- as.list(term)[-1]
  if (identical(term[[1]], quote(polynom)) && is.numeric(parts[[length(parts)]])) {
    return(add(monomials(parts[-length(parts)], parts[[length(parts)]])))
  }
  as.call(c(term[[1]], lapply(parts, expand_terms, names)))
}

monomials <- function(variables, degree) {
  powers <- expand.grid(rep(list(as.double(0:degree)), length(variables)))
  powers <- powers[order(rowSums(powers)), , drop = FALSE]
  lapply(which(rowSums(powers) %in% seq_len(degree)), function(row) {
    power <- unlist(powers[row, ])
    factors <- Map(function(x, p) if (p == 1) x else call("^", x, p), variables, power)[power > 0]
    product <- Reduce(function(a, b) call("*", a, b), factors)
    if (is.name(product)) product else call("I", product)
  })
}

#' Write named vectors of knots, breaks or levels into a formula, so that they are no covariates
#' @param term The right side of a formula, or part of it.
#' @param environment The formula's environment.
#' @param covariates Character vector: the names in `data`.
#' @param is_setting `TRUE` within a later argument of a function that takes such vectors.
#' @noRd
write_settings <- function(term, environment, covariates, is_setting = FALSE) {
  if (is.name(term) && is_setting && !as.character(term) %in% c("", "x", "y", covariates)) {
    value <- get0(as.character(term), environment)
    # Tests of terms read them from their labels, so a term must be what its text says.
    return(if (is.vector(value) && length(value) > 1) str2lang(deparse1(unname(value))) else term)
  }
  if (!is.call(term)) {
    return(term)
  }
  takers <- c("ns", "bs", "cut", "findInterval", "factor", "%in%")
  takes_vectors <- utils::tail(all.names(term[[1]]), 1) %in% takers
  parts <- as.list(term)[-1]
  settings <- is_setting | takes_vectors & seq_along(parts) > 1
  as.call(c(term[[1]], Map(write_settings, parts, list(environment), list(covariates), settings)))
}

#' A formula with a pattern on its left
#' @param formula One-sided formula.
#' @param X Any object.
#' @param home The formula's environment.
#' @noRd
with_left_side <- function(formula, X, home = baseenv()) {
  structure(call("~", X, formula[[2]]), class = "formula", .Environment = home)
}

called_functions <- function(code) setdiff(all.names(code), all.vars(code))

#' The covariates that a formula does not use, which a later formula may, or `NULL`
#' @param data `NULL` or a named list.
#' @param formula `NULL` or a formula.
#' @noRd
spare_covariates <- function(data, formula) {
  is_spare <- !names(data) %in% all.vars(formula)
  if (any(is_spare)) unclass(data)[is_spare]
}
