# Fitting again with some arguments changed.

#' @rdname pp_fit-methods
#' @export
update.pp_fit <- function(object, ..., evaluate = TRUE) {
  changes <- list(...)
  if (!check_flag(evaluate, "evaluate")) {
    return(update_call(object, changes))
  }
  changes <- name_changes(changes)
  object <- upgrade(object)
  arguments <- object$arguments
  arguments$model <- object[["template"]] %||% arguments$model
  # Another method has no use for this one's settings.
  if (isTRUE(changes[["method"]] %in% names(method_arguments))) {
    arguments <- arguments[names(arguments) %in% kept_arguments(changes$method, arguments$model)]
  }
  arguments[names(changes)] <- changes
  if (!is.null(object[["template"]])) {
    arguments$model <- as_multitype(check_model(arguments$model))
  }
  has_columns <- is_pooled(object)
  changes <- if (has_columns) pooled_changes(object, changes) else changes
  old <- c(object[["data"]], object[["spare_data"]])
  new <- check_data(changes[["data"]])
  data <- c(old[!names(old) %in% names(new)], unclass(new))
  X <- if ("X" %in% names(changes)) changes[["X"]] else object$X
  if (has_columns && length(c(object$formula, changes[["formula"]])) == 0) {
    # A formula would take the intensity from the groups, so the columns go with the patterns.
    X <- structure(check_several(X, arguments[["window"]], TRUE)$patterns, columns = data)
    data <- NULL
  }
  if (length(c(data, object$formula, changes[["formula"]])) > 0) {
    X <- updated_formula(object$formula, changes[["formula"]], X, names(new))
  }
  arguments[c("X", "data")] <- list(X, if (length(data) > 0) data)
  fit <- do.call(pp_fit, arguments[names(arguments) != "formula"], quote = TRUE)
  if (length(fit[["source"]]) == 0) replace(fit, "source", list(object[["source"]])) else fit
}

#' A pooled fit's changes, with any patterns in the new `data`, and any columns of the new patterns
#' @param fit A `pp_fit`.
#' @param changes List from `name_changes()`.
#' @noRd
pooled_changes <- function(fit, changes) {
  data <- data_columns(changes[["data"]])
  if (is_several(changes[["X"]])) {
    columns <- check_several(changes$X, changes[["window"]], keeps_marks = TRUE)$columns
    data <- c(data, columns[!names(columns) %in% names(data)])
  } else if (isTRUE(fit[["source"]] %in% names(data))) {
    changes$X <- data[[fit$source]]
  }
  replace(changes, "data", list(data))
}

#' The call that updates a fit
#' @param fit A `pp_fit`.
#' @param changes List, unchecked.
#' @noRd
update_call <- function(fit, changes) {
  formulas <- lapply(changes, step_formula, fit)
  is_step <- length(changes) == 1 && !identical(formulas, changes)
  as.call(c(if (is_step) next_step else quote(stats::update), list(fit), formulas))
}

#' The text that `step()` writes from a fit's own terms, such as "~ . - z", as a formula
#' @param change Any object. Other kinds come back unchanged.
#' @param fit A `pp_fit`.
#' @noRd
step_formula <- function(change, fit) {
  is_step <- is.character(change) && length(change) == 1 && startsWith(change, "~ .")
  if (is_step) in_formula(stats::as.formula(change, environment(formula(fit)))) else change
}

#' The arguments of `update()`, each with a name, and any formula as `formula`
#' @param changes List, unchecked.
#' @noRd
name_changes <- function(changes) {
  name <- function(value, given) {
    if (inherits(value, "formula") && given %in% c("", "X")) {
      "formula"
    } else if (nzchar(given)) {
      given
    } else if (inherits(value, "pp_model") || (is.character(value) && length(value) == 1)) {
      "model"
    } else if (is_pattern_like(value) || is_several(value)) {
      "X"
    } else {
      abort("Name each argument of `pp_fit()` that is to change, as in `model = \"matern\"`.")
    }
  }
  given <- names(changes) %||% character(length(changes))
  names(changes) <- as.character(unlist(Map(name, changes, given)))
  if (anyDuplicated(names(changes)) > 0) {
    abort("`", names(changes)[anyDuplicated(names(changes))], "` is given twice.")
  }
  if (!inherits(changes[["formula"]] %||% ~1, "formula")) {
    abort("`formula` must be a formula, such as `. ~ . + y`.")
  }
  changes
}

#' A formula with a pattern on its left, and each dot replaced
#' @param old `NULL` or a one-sided formula: the fit's trend.
#' @param new `NULL` or the user's formula.
#' @param X The pattern that a dot on the left stands for, unchecked.
#' @param covariates Character vector: the names in a new `data`.
#' @noRd
updated_formula <- function(old, new, X, covariates) {
  home <- environment(new %||% old) %||% globalenv()
  trend <- if (is.null(new)) (old %||% ~1)[[2]] else updated_trend(old, new, covariates)
  if (!is.null(old) && !identical(home, environment(old))) {
    # The old terms keep their own functions.
    called <- called_functions(old)
    functions <- lapply(stats::setNames(nm = called), get0, environment(old), "function")
    home <- list2env(Filter(Negate(is.null), functions), parent = home)
  }
  pattern <- if (length(new) == 3) do.call(substitute, list(new[[2]], list(. = X))) else X
  with_left_side(call("~", trend), pattern, home)
}

#' The right side of a new formula, with each dot replaced
#' @inheritParams updated_formula
#' @noRd
updated_trend <- function(old, new, covariates) {
  trend <- expand_terms(new[[length(new)]], NULL)
  trend <- write_settings(trend, environment(new) %||% globalenv(), covariates)
  if (!"." %in% all.vars(trend)) {
    return(trend)
  }
  # With no old trend, a lone dot means all the new covariates, as it does in `pp_fit()`.
  if (is.null(old) && identical(trend, quote(.)) && length(covariates) > 0) {
    return(expand_terms(trend, covariates))
  }
  in_formula(stats::update.formula(old %||% ~1, call("~", trend)))[[2]]
}

#' The names of the arguments that outlast a change of method
#' @param method String: the new one.
#' @param model The `pp_model` that was fitted.
#' @noRd
kept_arguments <- function(method, model) {
  is_profiled <- is_gibbs(model) && is_by_simulation(method, model)
  accepted <- c(method_arguments[[method]], if (is_profiled) c("rmax", "profile"))
  c("model", "resolution", "group", "subject", "period", accepted, if ("rmax" %in% accepted) "tmax")
}
