# What the core says of kinds of parts, and of whole models. R repeats none of it.

core <- list2env(list(models = list()))

#' The description of every kind of part, by its name
#' @noRd
catalogue <- function() {
  if (is.null(core$catalogue)) {
    core$catalogue <- ask_core("catalogue")
  }
  core$catalogue
}

#' The description of a part's kind
#' @param part A model, a kernel or an interaction.
#' @noRd
description_of <- function(part) {
  catalogue()[[.subset2(part, "kind")]]
}

#' What a kind declares of one of its parameters: its `role`, its `default` and its domain
#' @param description List from `catalogue()`.
#' @param name String, which may end in a number and in types.
#' @noRd
declared <- function(description, name) {
  name <- if (endsWith(name, "]")) sub("\\[.*", "", name) else name
  description$parameters[[name]] %||% description$parameters[[sub("[0-9]+$", "", name)]]
}

#' The names, roles and order of a part's parameters, and for a model the facts of its `process`
#'
#' One call asks about the same few models many times, so the last answers are kept.
#' @inheritParams description_of
#' @noRd
facts_of <- function(part) {
  for (known in core$recent) {
    if (identical(known$part, part)) {
      return(known$facts)
    }
  }
  facts <- ask_core("facts", model_request(part))
  facts$names <- label_types(facts$names, part[["types"]])
  core$recent <- c(list(list(part = part, facts = facts)), core$recent[-4])
  facts
}

#' One of those facts for each parameter, under its public name
#' @inheritParams description_of
#' @param fact String.
#' @noRd
by_parameter <- function(part, fact) {
  facts <- facts_of(part)
  `names<-`(facts[[fact]], facts$names)
}

flat_roles <- function(part) by_parameter(part, "roles")

is_tied <- function(model) by_parameter(model, "is_tied")

is_poisson <- function(model) description_of(first_type_model(model))$is_poisson

#' The model of the first of some independent types. Any other comes back unchanged.
#' @param model A `pp_model`.
#' @noRd
first_type_model <- function(model) if (is_by_part(model)) model$parts[[1]] else model

is_gibbs <- function(model) description_of(model)$is_gibbs

is_cluster <- function(model) description_of(model)$is_cluster

is_wrapper <- function(model) description_of(model)$is_wrapper

is_anisotropic <- function(model) any(facts_of(model)$roles %in% c("angle", "skew"))

is_determinantal <- function(model) {
  "spacing" %in% facts_of(model)$roles[seq_along(model$parameters)]
}

has_time <- function(model) {
  any(vapply(all_parts(model), function(part) description_of(part)$has_time, NA))
}

has_simulated_moments <- function(model) facts_of(model)$process$is_simulated

#' Whether a model's intensity is the product of an intensity and some cluster sizes
#' @param model A `pp_model`.
#' @noRd
is_product <- function(model) facts_of(model)$process$is_product

#' Name a model in a sentence
#' @inheritParams is_product
#' @noRd
describe_model <- function(model) facts_of(model)$process$title

#' The methods that can fit a model, the usual one first
#' @inheritParams is_product
#' @param trend `NULL` or a trend.
#' @noRd
model_methods <- function(model, trend = NULL) {
  facts_of(model)$process[[if (is.null(trend)) "methods" else "methods_with_trend"]]
}

#' Check that a model can follow a trend
#' @inheritParams is_product
#' @noRd
check_trended <- function(model) ask_core("check_trend", model_request(model))

takes_trend <- function(model) {
  tryCatch(c(list(check_trended(model)), TRUE)[[2]], coppice_error = function(error) FALSE)
}

#' The names of the hard cores that no two points of a model are within
#' @inheritParams is_product
#' @noRd
outer_cores <- function(model) facts_of(model)$names[facts_of(model)$outer_cores]

#' The radius of the clusters or patches that each parameter describes, and 0 for the others
#' @param part A model or a kernel with every parameter.
#' @noRd
correlation_radii <- function(part) flat_parameters(part) * facts_of(part)$radii

#' Put values in the order that `coef()` shows: that in which the pattern comes about
#' @param values Vector in the order of `flat_parameters()`.
#' @inheritParams is_product
#' @noRd
public_order <- function(values, model) values[facts_of(model)$order]

#' A part with the values that follow from its others. Values that contradict each other fail.
#' @inheritParams description_of
#' @noRd
settled <- function(part) {
  values <- ask_core("settle", model_request(part))
  with_values(part, without_nan(values))
}

#' A row of the manual's table of what each model takes, from the checks that a fit makes
#' @inheritParams is_product
#' @noRd
model_abilities <- function(model) {
  types <- c("a", "b")
  model <- if (has_types(model)) with_types(model, types) else model
  word <- function(check) tryCatch(c(list(check), "yes")[[2]], coppice_error = function(error) "no")
  data.frame(
    methods = toString(model_methods(model)), trend = if (takes_trend(model)) "yes" else "no",
    types = if (has_types(model)) "needs them" else word(with_types(as_multitype(model), types)),
    times = if (has_time(model)) "needs them" else if (is_poisson(model)) "yes" else "no"
  )
}
