# What is to be fitted: a data set with the marks that the model needs, and its trend.

#' The data set of a formula, and its trend
#' @param X A pattern, several or a formula, unchecked.
#' @param data As in [pp_fit()], unchecked.
#' @param model The `pp_model` that is to be fitted.
#' @param arguments Named list of the other arguments of [pp_fit()], unchecked.
#' @param method `NULL`, or the method that is to fit it, unchecked.
#' @return A list of the fields of a fit that describe its data: `X`, and any `period`, `group`,
#'   `subject`, `data`, `spare_data` and `source`. With a trend, it also has the one-sided
#'   `formula`, the `basis` and the `trend`.
#' @noRd
read_formula <- function(X, data, model, arguments, method = NULL) {
  is_formula <- !missing(X) && inherits(X, "formula")
  columns <- if (is_formula) data_columns(data) else data
  parts <- formula_parts(X, columns)
  parts$formula <- with_smooths(parts$formula, wants_field(model, method))
  needs <- needed_marks(parts, columns, model, arguments[["period"]])
  input <- if (is_several(parts$pattern)) {
    read_several(parts, if (is_formula) X, columns, needs, arguments)
  } else {
    # Only several patterns have a table that is not on a grid.
    is_table <- inherits(data, c("data.frame", "hyperframe"))
    read_one(parts, if (is_table) check_data(data) else columns, needs, arguments)
  }
  input <- with_needed_marks(input, needs, model, arguments)
  # Only a trend gives independent types their levels.
  if (is.null(input[["formula"]]) && is_by_part(model)) {
    constant <- constant_trend(input)
    input$formula <- constant$formula
    input$data[names(constant$data)] <- constant$data
  }
  input <- with_trend(input)
  if (wants_field(model, method)) {
    check_field_levels(input)
  }
  input
}

#' Whether a fit needs `types`, and whether it needs `times`
#' @param parts List from `formula_parts()`.
#' @param period As in [pp_fit()], unchecked.
#' @inheritParams read_formula
#' @noRd
needed_marks <- function(parts, data, model, period) {
  types <- mentions_types(parts$formula, data) || has_types(model)
  if (!types) {
    check_mark_names(parts, data)
  }
  is_time <- "t" %in% setdiff(all.vars(parts$formula), names(data)) &&
    is.null(users_variable("t", environment(parts$formula)))
  times <- has_time(model) || is_poisson(model) && (is_time || !is.null(period))
  check_unused(list(period = if (!times) period), "on a model without time")
  list(types = types, times = times)
}
#' Whether a formula has `marks`, and that is no covariate of the user's
#' @param formula `NULL` or a formula.
#' @param data Named list.
#' @noRd
mentions_types <- function(formula, data) {
  if (!"marks" %in% setdiff(all.vars(formula), names(data))) {
    return(FALSE)
  }
  value <- users_variable("marks", environment(formula))
  is.null(value) || is.atomic(value) || is.data.frame(value)
}

#' Refuse a formula that names a column of the marks, and no covariate
#' @param parts List from `formula_parts()`.
#' @param data Named list.
#' @noRd
check_mark_names <- function(parts, data) {
  columns <- if (inherits(parts$pattern, "ppp")) colnames(parts$pattern$marks)
  for (name in intersect(setdiff(all.vars(parts$formula), c("x", "y", names(data))), columns)) {
    if (is.null(users_variable(name, environment(parts$formula)))) {
      abort("`", name, "` is a column of the marks. In a formula, the type is called `marks`.")
    }
  }
}

#' One pattern with all its marks, if any is needed
#' @param needs List from `needed_marks()`.
#' @inheritParams needed_marks
#' @inheritParams read_formula
#' @noRd
read_one <- function(parts, data, needs, arguments) {
  check_unused(arguments[intersect(c("group", "subject"), names(arguments))], "on one pattern")
  X <- parts$pattern
  window <- arguments[["window"]]
  if (needs$types && inherits(X, "data.frame")) {
    X <- as_pattern(X, window, marks = mark_columns(X, is_type_column))
    window <- NULL
  }
  list(
    X = check_pattern(X, 2, "Fitting", window, needs$types || needs$times),
    formula = parts$formula, spare_data = data
  )
}

#' The same for several patterns, with the columns that describe them
#' @param formula `NULL`, or the formula that has those `parts`.
#' @inheritParams read_one
#' @noRd
read_several <- function(parts, formula, data, needs, arguments) {
  found <- check_several(parts$pattern, arguments[["window"]], needs$types || needs$times)
  labels <- list(group = arguments[["group"]], subject = arguments[["subject"]])
  if (is.null(formula) && !any(vapply(labels, is_column_name, NA))) {
    check_unused(
      list(data = data), "without a formula, unless `group` or `subject` names its column"
    )
  }
  given <- unclass(data_columns(data))
  columns <- c(given, found$columns[!names(found$columns) %in% names(given)])
  labels <- Map(check_labels, labels, names(labels), list(replace(found, "columns", list(columns))))
  # As in mppm(), `~ 1` has an intercept. Types have one each, as they do in one pattern.
  has_intercept <- !is.null(formula) && !needs$types
  column <- if (is.name(formula[[2]])) intersect(all.vars(formula[[2]]), names(data))
  c(labels, list(
    X = found$patterns, data = columns, source = c(column, found$source),
    formula = parts$formula %||% if (has_intercept) `environment<-`(~1, baseenv())
  ))
}

#' The input with no marks but the types and the times that are needed, and any `period`
#' @param input List from `read_one()` or `read_several()`.
#' @inheritParams read_one
#' @inheritParams read_formula
#' @noRd
with_needed_marks <- function(input, needs, model, arguments) {
  none <- list(NULL)
  types <- if (needs$types) common_types(input$X, model) else none
  if (needs$times) {
    events <- check_events(input$X, arguments[["period"]], arguments[["resolution"]])
    input[names(events)] <- events
  }
  patterns <- patterns_of(input$X)
  times <- if (needs$times) lapply(patterns, times_of) else none
  input$X <- with_patterns(input$X, Map(with_marks, patterns, types, times))
  input
}

#' Each pattern's types, as factors with the same levels, in the order of a model's if it has any
#' @param X A data set with any marks.
#' @param model A `pp_model`.
#' @noRd
common_types <- function(X, model) {
  patterns <- patterns_of(X)
  types <- lapply(seq_along(patterns), function(k) {
    if (patterns[[k]]$n > 0) {
      for_pattern(names(patterns)[k], with_type_mark(patterns[[k]], 0, "Fitting")$marks)
    }
  })
  each <- Filter(length, unique(lapply(types, levels)))
  names <- if (length(each) == 1) each[[1]] else sort(unique(unlist(each)))
  lacks_level <- vapply(
    patterns, function(X) is.factor(X$marks) && !all(names %in% levels(X$marks)), NA
  )
  if (any(lacks_level)) {
    warn(
      "Some types are not among the levels in ", describe_patterns(names(patterns)[lacks_level]),
      ". They count as absent there. If they were not recorded, leave out those patterns or types.",
      cause = "types"
    )
  }
  if (length(names) < 2) {
    abort("The pattern has only one type. Use a model without types, and leave out `marks`.")
  }
  names <- in_order_of(names, model)
  lapply(types, function(labels) factor(as.character(labels), names))
}

#' The `formula` that gives each type and each group a constant of its own, and any `data` for it
#' @param input A `pp_fit`, or a list from `with_needed_marks()`.
#' @noRd
constant_trend <- function(input) {
  group <- input[["group"]]
  is_free <- identical(factor(unname(input[["data"]][["group"]] %||% group)), group)
  data <- if (nlevels(group) > 1) stats::setNames(list(group), if (is_free) "group" else ".group")
  terms <- paste(c(if (length(type_names(input$X)) > 0) "marks", names(data)), collapse = " * ")
  # Brackets keep an intercept alone as a trend.
  list(
    formula = stats::reformulate(if (nzchar(terms)) terms else "(1)", env = baseenv()), data = data
  )
}

#' The input with its trend, and without the parts of its windows that have no covariates
#' @param input List from `with_needed_marks()`.
#' @noRd
with_trend <- function(input) {
  formula <- input[["formula"]]
  types <- type_names(input$X)
  if (!is.null(formula)) {
    data <- c(input[["data"]], unclass(input[["spare_data"]]))
    given <- c(if (mentions_types(formula, data)) "marks", if (!is.null(input[["period"]])) "t")
    strata <- stratify(input$X, formula, data, input[["group"]], given)
    built <- build_trend(
      input$X, formula, strata$covariates, strata$of_pattern, types, input[["period"]]
    )
    input[names(built)] <- built
    # The covariates of one pattern are its `data`. Those of several come from its columns.
    is_one <- inherits(input$X, "ppp")
    input[[if (is_one) "data" else "covariates"]] <- if (is_one) strata$covariates[[1]] else
      strata$covariates
  }
  input$spare_data <- spare_covariates(input[["spare_data"]], formula)
  check_type_counts(input$X, types, 2, "Fitting")
  input
}
