# Patterns with the same window, period, covariates and group form a stratum, which has one design
# for each type.

#' The strata of a data set
#' @param X A data set.
#' @param formula One-sided formula.
#' @param data Named list.
#' @param group `NULL` or a factor.
#' @inheritParams find_covariates
#' @return A list of each stratum's `covariates`, and of the stratum `of_pattern`.
#' @noRd
stratify <- function(X, formula, data, group, given) {
  if (inherits(X, "ppp")) {
    return(list(covariates = list(find_covariates(formula, data, X, given)), of_pattern = 1))
  }
  variables <- pattern_variables(formula, data, X, given)
  has_coordinates <- any(setdiff(c("x", "y"), names(variables)) %in% all.vars(formula))
  if (has_coordinates && length(Filter(length, unique(lapply(unclass(X), system_of)))) > 1) {
    abort("The patterns are on different planes, so `x` and `y` differ. Read them with one `crs`.")
  }
  of_each <- Filter(function(variable) variable$is_each, variables)
  keys <- lapply(unname(of_each), function(variable) distinct_index(variable$values))
  of_pattern <- distinct_index(do.call(paste, c(list(domain_index(X), as.integer(group)), keys)))
  covariates <- lapply(which(!duplicated(of_pattern)), function(k) {
    values <- lapply(variables, function(variable) {
      if (variable$is_each) as_level(variable$values[[k]]) else variable$values
    })
    if (all(vapply(values, is.atomic, NA))) values else
      for_pattern(names(X)[k], find_covariates(formula, values, X[[k]], given))
  })
  list(covariates = covariates, of_pattern = of_pattern)
}

#' A formula's variables: their `values`, and whether there `is_each` one for each pattern
#' @param patterns Named list of `ppp`.
#' @inheritParams stratify
#' @noRd
pattern_variables <- function(formula, data, patterns, given) {
  names <- setdiff(all.vars(formula), setdiff(c("x", "y", given), names(data)))
  sapply(names, simplify = FALSE, function(name) {
    values <- data[[name]] %||%
      if (name == "id") factor(seq_along(patterns)) else users_variable(name, environment(formula))
    if (is.null(values)) {
      abort("The covariate `", name, "` was not found.", suggest(name, names(data)))
    }
    is_vector <- is.factor(values) || is.atomic(values) && length(values) != 1
    is_each <- is_vector || is_plain_list(values)
    if (is_each) {
      values <- by_pattern(values, patterns, paste0("The covariate `", name, "`"))
    }
    list(values = values, is_each = is_each || is.atomic(values) && length(patterns) == 1)
  })
}

#' Mark one value as a variable's level all over a design, and not a setting such as a degree
#' @param value Any object. Only a number, a string or the like is marked.
#' @noRd
as_level <- function(value) if (is.atomic(value)) structure(value, is_level = TRUE) else value

is_setting <- function(covariate) {
  is.atomic(covariate) && !is.factor(covariate) && is.null(attr(covariate, "is_level"))
}

#' The covariates as one type sees them
#' @param covariates Named list.
#' @param types `NULL`, or a character vector.
#' @param index Number: the type's place.
#' @noRd
with_type <- function(covariates, types, index) {
  is_wanted <- length(types) > 0 && !"marks" %in% names(covariates)
  c(covariates, if (is_wanted) list(marks = factor(types[index], types)))
}

#' The values of a formula's variables in several designs, end to end
#' @param each List with a result of `covariate_values()` for each design.
#' @param covariates Named list: those of any one.
#' @noRd
stacked_values <- function(each, covariates) {
  sapply(names(each[[1]]), simplify = FALSE, function(name) {
    if (name %in% names(covariates) && is_setting(covariates[[name]])) {
      return(each[[1]][[name]])
    }
    if (length(each) == 1) each[[1]][[name]] else do.call(c, unname(lapply(each, `[[`, name)))
  })
}
