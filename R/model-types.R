#' Several types of point
#'
#' This page explains how to analyse a pattern whose points have types, such as species. The types
#' are the pattern's marks, which may be a factor, text, or the only such column of a data frame. A
#' call that does not mention the types pools all the points. The following calls use the types:
#'
#' | call | gives |
#' |---|---|
#' | `pp_summary(X, "L", i = , j = )` | a [summary function][pp_summary] between two types |
#' | [association_test()] | whether types attract or avoid each other |
#' | `group_test(pairs = "all")` | which pairs of types [differ between groups][group_test] |
#' | `pp_fit(X ~ marks * z, model)` | a trend by type, with the coefficients of `ppm()` |
#' | `interaction_strauss(by_type = TRUE)` | [interactions] for each pair of types |
#' | `pp_model("shared_thomas")` | clusters whose centres (*parents*) the types partly share |
#' | `pp_lgcp(fields = 2)` | [log-Gaussian fields][pp_lgcp] that the types share |
#' | `pp_cluster(parents = adults)` | [offspring of known parents][pp_cluster] |
#' | `i` and `j` in [agof_test()], [envelope_test()], [Kmodel()][moments] | cross-type curves |
#'
#' Refer to a type by its name, or by its position among the levels. A fit needs at least two points
#' of every type, and no point's type may be missing.
#'
#' @section Trends by type:
#' In a formula, `marks` stands for the type. `X ~ marks + z` gives each type its own intercept and
#' all the types a common slope, and `X ~ marks * z` gives each type its own slope. Without a trend,
#' each type has its own intercept. As in `ppm()`, a trend without `marks` is the same for every
#' type.
#'
#' With a model that has no types of its own, such as `"thomas"`, the types are independent and each
#' gets its own parameters, such as `sigma[oak]`. A Gibbs model, however, keeps one interaction for
#' all the points, unless the interaction uses `by_type`.
#'
#' The trend's [standard errors and tests][anova.pp_fit] allow for the clustering or interaction
#' within and between the types.
#'
#' @section Gibbs models:
#' Gibbs models with types are fitted by their [likelihood][simulation-fits], their pseudolikelihood
#' or its logistic form. Two types may attract through a Strauss or step interaction only if one of
#' the types has a hard core (a minimum distance) between its own points. Geyer and area
#' interactions may always attract.
#'
#' With many types, `pp_fit(penalty = "lasso")` selects the pairs of types that interact. A group
#' lasso ranks the pairs (Rajala, Murrell and Olhede 2018). Each set of top-ranked pairs is then
#' fitted without a penalty, and the best set is kept, after charging a cost of `log(n)` for each
#' parameter. The other pairs get no interaction.
#'
#' @section The shared Thomas model:
#' The points are *offspring* scattered around unseen parents. Each type `a` has parents of its own,
#' with intensity `kappa[a]`, and all the types share further parents, with intensity `kappa`. Each
#' parent has `mu[a]` offspring of type `a` on average, with a normal spread of `sigma[a]`. In
#' [pp_model()], give values under these names, or as vectors `mu`, `sigma` and `kappa_own` named by
#' type. The types in this model can only attract each other.
#'
#' The shared Thomas and log-Gaussian models are fitted by minimum contrast, which matches the
#' curves of all pairs of types at once, after any trend has been fitted. Their length parameters
#' stay between `rmax / 200` and `rmax`.
#'
#' The goodness-of-fit tests also take a multitype `ppm`, which they [refit][agof_test] as a coppice
#' model with types.
#'
#' @section Limits:
#' Models with types cannot be thinned, superposed or used as parents, and they have no Bayesian
#' fit. They can be [pooled]. Independent types can have [times][space-time], as a second column of
#' the marks, but no Gibbs model has both.
#' @references Rajala, T., Murrell, D. J. and Olhede, S. C. (2018) Detecting multivariate
#'   interactions in spatial point patterns with Gibbs models and variable selection. *Applied
#'   Statistics* 67, 1237-1273.
#' @seealso `vignette("types")`.
#' @examples
#' cells <- spatstat.data::amacrine
#' fit <- pp_fit(cells, pp_gibbs(interaction_strauss(r = 0.06, by_type = TRUE)))
#' fit
#' coef(pp_fit(cells ~ marks * x, "poisson"))
#'
#' sizes <- c(a = 4, b = 8)
#' model <- pp_model("shared_thomas", kappa = 20, kappa_own = 10, mu = sizes, sigma = 0.03)
#' plot(simulate(model, seed = 1)[[1]])
#' @name types
NULL

# Until its types are known, a model is a template: a parameter's name ends in "[0]" or "[0,0]",
# and any values by type wait in its part's `tables`. `with_types()` then numbers them.

is_multitype <- function(model) description_of(model)$is_multitype

#' Whether a model's points have types, which the offspring of known parents do not
#' @param model A `pp_model`.
#' @noRd
has_types <- function(model) is_multitype(model) && is.null(model[["known"]])

is_by_part <- function(model) identical(model$kind, "independent_types")

is_by_pair <- function(part) any(endsWith(names(part$parameters), "]"))

#' Build a template
#' @inheritParams new_part
#' @param ... More arguments of `new_part()`.
#' @noRd
new_template <- function(kind, parameters, ...) {
  is_by_type <- function(value) is.atomic(value) && (length(value) > 1 || !is.null(names(value)))
  is_table <- endsWith(names(parameters), "]") & vapply(parameters, is_by_type, NA)
  part <- new_part(kind, replace(parameters, is_table, list(NA)), ...)
  part$tables <- parameters[is_table]
  # This checks the tables.
  with_types(part)
  part
}

#' The types that a template's values name, or else their numbers, or `NULL`
#' @param part A model or an interaction.
#' @noRd
given_types <- function(part) {
  tables <- do.call(c, lapply(all_parts(part), function(component) unname(component[["tables"]])))
  names <- unique(unlist(lapply(tables, function(table) rownames(table) %||% names(table))))
  names %||% if (length(tables) > 0) as.character(seq_len(NROW(tables[[1]])))
}

#' A template with a parameter for each type or pair. Any other part comes back unchanged.
#' @inheritParams given_types
#' @param types `NULL`, or a character vector.
#' @noRd
with_types <- function(part, types = given_types(part)) {
  if (!is.null(part[["types"]]) || is.null(types)) {
    return(part)
  }
  check_type_number(part, length(types))
  expand <- function(component) {
    component$parameters <- c(
      numeric(), unlist(lapply(names(component$parameters), expanded, component, types))
    )
    component$tables <- NULL
    component
  }
  part <- expand(part)
  if (is_by_part(part)) {
    part$parts <- stats::setNames(rep(part$parts, length(types)), seq_along(types))
  } else {
    part$parts[] <- lapply(part$parts, expand)
  }
  part$types <- types
  settled(part)
}

#' One parameter of a template, for each type or pair of types
#' @param name String.
#' @param part The part that has it.
#' @param types Character vector.
#' @noRd
expanded <- function(name, part, types) {
  if (!endsWith(name, "]")) {
    return(part$parameters[name])
  }
  base <- sub("\\[.*", "", name)
  pairs <- type_pairs(types, `<=`)
  places <- if (endsWith(name, "[0]")) cbind(seq_along(types)) else cbind(pairs$from, pairs$to)
  names <- paste0(base, "[", apply(places, 1, paste, collapse = ","), "]")
  table <- part[["tables"]][[name]]
  values <- if (is.null(table)) {
    rep(part$parameters[[name]], nrow(places))
  } else {
    table_values(table, base, types, places)
  }
  declaration <- declared(description_of(part), name)
  values <- Map(check_parameter, values, label_types(names, types), list(declaration))
  stats::setNames(unlist(values), names)
}

#' The values that a vector or a matrix gives some types or pairs, `NA` for those that it leaves out
#' @param table Any object.
#' @param name String: the parameter.
#' @param types Character vector.
#' @param places Matrix with a row for each value, and a column for each of its types.
#' @noRd
table_values <- function(table, name, types, places) {
  check_table(table, name, ncol(places) == 2)
  given <- rownames(table) %||% names(table)
  if (is.null(given) && NROW(table) != length(types) || anyDuplicated(given) > 0) {
    abort("`", name, "` must have one value for each of ", counted(length(types), "type"), ".")
  }
  for (type in given) {
    check_choice(type, name, types, ", which is no type of the pattern")
  }
  places[] <- match(types, given %||% types)[places]
  as.double(table[if (ncol(places) == 1) c(places) else places])
}

check_table <- function(table, name, is_by_pair) {
  is_shaped <- if (is_by_pair) is_symmetric(table) else length(dim(table)) < 2
  if (!is_shaped || !(is.numeric(table) || all(is.na(table)))) {
    shape <- if (is_by_pair) "a symmetric matrix by pair of types" else "a vector by type"
    abort("`", name, "` must be a number, or ", shape, ".")
  }
}

is_symmetric <- function(table) {
  is.matrix(table) && identical(unname(table), t(unname(table))) &&
    identical(colnames(table) %||% rownames(table), rownames(table))
}

#' Parameters' names with their types' numbers replaced by the types
#' @param names Character vector.
#' @param types `NULL` for a template, or a character vector.
#' @noRd
label_types <- function(names, types) {
  typed <- which(endsWith(names, "]"))
  if (length(typed) == 0) {
    return(names)
  }
  numbers <- strsplit(sub("^.*\\[(.*)\\]$", "\\1", names[typed]), ",", fixed = TRUE)
  labels <- vapply(numbers, function(indices) {
    paste(types[as.integer(indices)] %||% c("i", "j")[seq_along(indices)], collapse = ",")
  }, "")
  make.unique(replace(names, typed, paste0(sub("\\[.*", "", names[typed]), "[", labels, "]")))
}

#' The template that gives a model types, if it has none
#' @param model A `pp_model`.
#' @noRd
as_multitype <- function(model) {
  if (is_multitype(model)) {
    return(model)
  }
  if (!is_gibbs(model)) {
    return(new_part("independent_types", list(), list(`1` = model)))
  }
  gibbs_template(model$parameters[[1]], model$parts)
}

#' The types of some data, in the order of a model's if that has any yet
#' @param names Character vector.
#' @param model A `pp_model`.
#' @noRd
in_order_of <- function(names, model) {
  types <- model[["types"]] %||% names
  if (!setequal(types, names)) {
    abort(
      "The model's types are ", enumerate(quoted(types), ""), ", but the pattern's are ",
      enumerate(quoted(names), ""), "."
    )
  }
  types
}

#' Refuse a model with types or known parents
#' @param model A `pp_model`.
#' @param purpose String that starts the error's sentence.
#' @param advice String.
#' @noRd
check_untyped <- function(model, purpose, advice = "Fit each type of `split(X)` alone.") {
  if (is_multitype(model)) {
    kind <- if (has_types(model)) "types" else "known parents"
    abort(purpose, " is not for a model with ", kind, ".", if (has_types(model)) paste("", advice))
  }
  model
}
