# A model is a tree of parts. Each has a kind that Rust knows, its parameters (NA if they are to
# be estimated) and its own parts.

#' Build one part of a model, with its values checked
#' @param kind String: a name of `catalogue()`.
#' @param parameters Named list of unchecked values, `NULL` or `NA` for those to estimate.
#' @param parts Named list of parts.
#' @param switches Character vector: the options that are on.
#' @return A `pp_model`, a `pp_offspring` or a `pp_interaction`.
#' @noRd
new_part <- function(kind, parameters, parts = list(), switches = character()) {
  description <- catalogue()[[kind]]
  check <- function(name) check_parameter(parameters[[name]], name, declared(description, name))
  part <- list(
    kind = kind, parameters = vapply(names(parameters), check, 0), parts = parts,
    switches = switches, format_version = format_version
  )
  settled(structure(part, class = description$class))
}

#' Check one parameter's value
#' @param value Any object.
#' @param name String.
#' @param declared List from `declared()`.
#' @return A number, `NA` if it is to be estimated.
#' @noRd
check_parameter <- function(value, name, declared) {
  if (is.null(value)) {
    return(declared$default %||% NA_real_)
  }
  if (identical(value, NA) || identical(unname(value), NA_real_)) {
    return(NA_real_)
  }
  is_allowed <- function(x) {
    x <= declared$most && if (declared$includes_least) x >= declared$least else x > declared$least
  }
  value <- check_number(value, name, is_allowed, declared$wording)
  # Beyond these limits, a parameter's powers would overflow or vanish.
  if (declared$least == 0 && value > 0 && abs(log10(value)) > 30) {
    abort("`", name, "` is ", describe(value), ", outside 1e-30 to 1e30. Use other units.")
  }
  value
}

#' A part and all those within it
#' @param part `NULL`, a model or a kernel.
#' @return A list of parts, in Rust's order.
#' @noRd
all_parts <- function(part) {
  parts <- if (!is.null(part)) list(part)
  for (child in part[["parts"]]) {
    parts <- c(parts, all_parts(child))
  }
  parts
}

#' Every parameter under its public name, in Rust's order
#' @param part A model or a kernel.
#' @noRd
flat_parameters <- function(part) {
  values <- unlist(lapply(all_parts(part), `[[`, "parameters"))
  stats::setNames(values, facts_of(part)$names)
}

#' What is declared of each of those parameters
#' @param part A model or a kernel.
#' @noRd
flat_declared <- function(part) {
  declared_by <-
    function(part) lapply(names(part$parameters), declared, description = description_of(part))
  stats::setNames(do.call(c, lapply(all_parts(part), declared_by)), facts_of(part)$names)
}

#' Set every parameter
#' @param part A model or a kernel.
#' @param values Numeric vector in the order of `flat_parameters()`.
#' @param field String: the field of each part to set.
#' @noRd
with_values <- function(part, values, field = "parameters") {
  taken <- 0
  fill <- function(part) {
    share <- values[taken + seq_along(part$parameters)]
    part[[field]] <- stats::setNames(share, names(part$parameters))
    taken <<- taken + length(share)
    part$parts[] <- lapply(part$parts, fill)
    part
  }
  fill(part)
}

#' The model behind a model or a fit, with every parameter that is needed
#' @param object A `pp_model` or a `pp_fit`.
#' @param purpose String that starts the error's sentence.
#' @param needed Function from roles to whether each matters. The others are set to 1.
#' @noRd
complete_model <- function(object, purpose, needed = function(role) TRUE) {
  if (!is.null(upgrade(object)[["group_models"]])) {
    abort(purpose, " needs one model, but each group has its own. Use one of `fit$group_models`.")
  }
  model <- with_types(if (inherits(object, "pp_fit")) object$model else object)
  if (has_types(model) && is.null(model[["types"]])) {
    abort(
      purpose, " needs the model's types. Name them in a parameter, as in ",
      "`c(oak = 50, ash = 20)`, or estimate it with `pp_fit()`."
    )
  }
  values <- flat_parameters(model)
  lacking <- is.na(values) & needed(flat_roles(model)) & !is_tied(model)
  if (any(lacking)) {
    abort(
      purpose, " needs a value for ", enumerate(names(which(public_order(lacking, model)))),
      ". Give it in the model, or estimate it with `pp_fit()`."
    )
  }
  with_values(model, replace(values, is.na(values), 1))
}
